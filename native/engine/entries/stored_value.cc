#include "engine/entries/stored_value.h"

namespace tiercache {

StoredValue::StoredValue(const CacheView& cache, const Entry& entry)
    : cache_(cache), entry_(entry) {
  const EntryParts parts(cache, entry);
  bodyAt_ = parts.valueAt();
  bodyBytes_ = parts.valueBytes();
  if (!cache.compresses(entry.handle().tier())) return;

  readPayload(cache, entry, bodyAt_, std::min<uint32_t>(bodyBytes_, sizeof prefix_),
              reinterpret_cast<uint8_t*>(&prefix_));
  const uint32_t skipped = std::min(prefix_.bytes(), bodyBytes_);
  bodyAt_ += skipped;
  bodyBytes_ -= skipped;
}

bool StoredValue::read(uint8_t* target) const {
  if (isCompressed()) return decompress(copyCompressed(), target);
  readPayload(cache_, entry_, bodyAt_, bodyBytes_, target);
  return true;
}

// The decoder works on a copy, so the bytes cannot change between two of its looks at them.
Bytes StoredValue::copyCompressed() const {
  std::vector<uint8_t>& copy = cache_.codecs.own().compressed;
  const uint32_t bytes = std::min(bodyBytes_, kMostCompressibleBytes);
  if (copy.size() < bytes) copy.resize(bytes);
  readPayload(cache_, entry_, bodyAt_, bytes, copy.data());
  return {copy.data(), bytes};
}

bool StoredValue::decompress(Bytes compressed, uint8_t* target) const {
  ThreadCodec& threadCodec = cache_.codecs.own();
  const std::span plain(target, plainBytes());
  return threadCodec.codec.decode(threadCodec.dictionary(cache_.dictionaries, dictionary()),
                                  compressed, plain) &&
         checksumOf(cache_, plain) == prefix_.checksum;
}

}  // namespace tiercache
