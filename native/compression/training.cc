#include "compression/training.h"

#include <algorithm>

#include "zstd/library.h"

namespace tiercache::compression {

std::vector<uint8_t> train(const Samples& content, const Samples& others, size_t mostBytes) {
  constexpr size_t kLeastContentBytes = 256;
  std::vector<uint8_t> text;
  for (const Bytes sample : content) text.insert(text.end(), sample.begin(), sample.end());
  text.resize(std::min(text.size(), mostBytes));
  if (text.size() < kLeastContentBytes) return {};
  // Content that began with zstd's magic number would be read as a header.
  text.front() = 0;

  Codec codec;
  Dictionary draft(text);
  zstd::SymbolCounts counts;
  std::vector<uint8_t> compressed;
  for (const Bytes sample : others) {
    compressed.resize(sample.size());
    if (codec.encode(draft, sample, compressed) != 0) counts.addLastBlock(codec.encoder());
  }
  std::vector<uint8_t> dictionary = counts.dictionaryHeader();
  text.resize(std::min(text.size(), mostBytes - dictionary.size()));
  dictionary.insert(dictionary.end(), text.begin(), text.end());
  return dictionary;
}

size_t compressedBytes(Bytes dictionary, const Samples& samples) {
  Codec codec;
  Dictionary prepared(dictionary);
  std::vector<uint8_t> compressed;
  size_t total = 0;
  for (const Bytes sample : samples) {
    compressed.resize(sample.size());
    const size_t bytes = codec.encode(prepared, sample, compressed);
    total += bytes != 0 ? bytes : sample.size();
  }
  return total;
}

}  // namespace tiercache::compression
