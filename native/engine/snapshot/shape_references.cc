#include "engine/snapshot/shape_references.h"

#include "engine/snapshot/saved_entry.h"

namespace tiercache {
namespace {

// The tags that are followed by data. lib/values/compact/format.ts lists all the tags.
enum CompactTag : uint8_t {
  kFirstSmallInteger = 0x80,
  kUint16 = 0xc4,
  kInt32,
  kShortHundredths,
  kHundredths,
  kFloat64,
  kDate,
  kLatin1,
  kShortUtf16,
  kUtf16,
  kFirstShape = 0xe0,
};
constexpr size_t kReferenceBytes = 2;

// Returns the length of the first token, including its tag. In a damaged value it may exceed
// `rest`.
uint64_t tokenBytes(Bytes rest) {
  const uint8_t tag = rest[0];
  if (tag < kFirstSmallInteger) return 1 + tag;
  switch (tag) {
    case kUint16:
    case kShortHundredths:
      return 3;
    case kInt32:
    case kHundredths:
      return 5;
    case kFloat64:
    case kDate:
      return 9;
    case kShortUtf16:
      return rest.size() < 2 ? 2 : 2 + 2 * rest[1];
    case kLatin1:
    case kUtf16:
      if (rest.size() < 5) return 5;
      return 5 + uint64_t{loadUnaligned<uint32_t>(&rest[1])} * (tag == kUtf16 ? 2 : 1);
    default:
      return tag >= kFirstShape ? kReferenceBytes : 1;
  }
}

// Calls `visit(position, number)` until it returns false. Other damage is left for the decoder.
template <typename Visit>
bool forEachReference(Bytes value, const Visit& visit) {
  for (uint64_t at = 0; at + kReferenceBytes <= value.size(); at += tokenBytes(value.subspan(at))) {
    if (value[at] >= kFirstShape && !visit(at, (value[at] - kFirstShape) << 8 | value[at + 1]))
      return false;
  }
  return true;
}

}  // namespace

Bytes ShapeReplacements::of(uint32_t number) const {
  if (number + 1 >= bounds.size()) return {};
  const uint32_t start = bounds[number];
  const uint32_t end = bounds[number + 1];
  return start <= end && end <= bytes.size() ? bytes.subspan(start, end - start) : Bytes{};
}

void markShapes(Bytes block, std::span<uint8_t> isUsed) {
  while (!block.empty()) {
    const auto saved = SavedEntry::take(block, SIZE_MAX);
    if (saved.type != ValueType::Compact) continue;
    forEachReference(saved.value, [&](size_t /*position*/, uint32_t number) {
      if (number < isUsed.size()) isUsed[number] = 1;
      return true;
    });
  }
}

bool replaceShapes(Bytes value, const ShapeReplacements& replacements, uint64_t mostBytes,
                   std::vector<uint8_t>& result) {
  const auto append = [&](Bytes part) { result.insert(result.end(), part.begin(), part.end()); };
  result.clear();
  size_t copied = 0;
  const bool isWhole = forEachReference(value, [&](size_t position, uint32_t number) {
    const Bytes replacement = replacements.of(number);
    append(value.subspan(copied, position - copied));
    append(replacement);
    copied = position + kReferenceBytes;
    return !replacement.empty() && result.size() <= mostBytes;
  });
  append(value.subspan(copied));
  return isWhole && result.size() <= mostBytes;
}

}  // namespace tiercache
