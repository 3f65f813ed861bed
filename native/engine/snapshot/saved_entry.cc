#include "engine/snapshot/saved_entry.h"

#include <cmath>
#include <utility>

#include "engine/entries/tags.h"
#include "os/error.h"

namespace tiercache {
namespace {

static_assert(std::endian::native == std::endian::little);

struct Prefix {
  uint32_t keyBytes;
  uint32_t valueBytes;
  uint16_t tenant;
  uint8_t type;
  uint8_t flags;
  uint8_t rank;
  uint8_t hits;
};
constexpr size_t kPrefixBytes = 14;

constexpr uint8_t kHasDeadline = 1;
constexpr uint8_t kHasCost = 2;
constexpr uint8_t kHasGrace = 4;
constexpr uint8_t kHasTags = 8;

void requireWellFormed(bool isMet, const char* fault) {
  if (!isMet) throw Error("SNAPSHOT", fault);
}

Bytes takeBytes(Bytes& block, size_t count) {
  requireWellFormed(count <= block.size(), "an entry runs past the end of its block");
  return std::exchange(block, block.subspan(count)).first(count);
}

template <typename T>
T takePositive(Bytes& block) {
  const auto number = loadUnaligned<T>(takeBytes(block, sizeof(T)).data());
  requireWellFormed(number > 0 && std::isfinite(number), "an entry has an impossible time or cost");
  return number;
}

Bytes takeTags(Bytes& block) {
  const Bytes tags =
      takeBytes(block, loadUnaligned<uint32_t>(takeBytes(block, sizeof(uint32_t)).data()));
  uint32_t count = 0;
  requireWellFormed(forEachTag(tags, [&](Bytes /*tag*/) { count++; }) && count <= kMaxTags,
                    "an entry has impossible tags");
  return tags;
}

bool suitsType(ValueType type, uint32_t bytes) {
  if (type == ValueType::Number) return bytes == sizeof(double);
  const bool isWide = type == ValueType::Utf16 || type == ValueType::JsonUtf16;
  return type < ValueType::kCount && (!isWide || bytes % 2 == 0);
}

}  // namespace

uint8_t* SavedEntry::append(std::vector<uint8_t>& block, uint32_t tagBytes, uint32_t keyBytes,
                            uint32_t valueBytes) const {
  const auto put = [&](const void* field, size_t bytes) {
    block.resize(block.size() + bytes);
    std::memcpy(&block[block.size() - bytes], field, bytes);
  };
  const uint8_t flags = (expiresAt != 0 ? kHasDeadline : 0) | (cost != 0 ? kHasCost : 0) |
                        (graceMillis != 0 ? kHasGrace : 0) | (tagBytes != 0 ? kHasTags : 0);
  const Prefix prefix{keyBytes, valueBytes, tenant, static_cast<uint8_t>(type), flags, rank, hits};
  put(&prefix, kPrefixBytes);
  if (expiresAt != 0) put(&expiresAt, sizeof expiresAt);
  if (cost != 0) put(&cost, sizeof cost);
  if (graceMillis != 0) put(&graceMillis, sizeof graceMillis);
  if (tagBytes != 0) put(&tagBytes, sizeof tagBytes);
  const size_t start = block.size();
  block.resize(start + tagBytes + keyBytes + valueBytes);
  return block.data() + start;
}

SavedEntry SavedEntry::take(Bytes& block, size_t tenants) {
  Prefix prefix{};
  std::memcpy(&prefix, takeBytes(block, kPrefixBytes).data(), kPrefixBytes);
  SavedEntry saved;
  saved.tenant = prefix.tenant;
  saved.type = static_cast<ValueType>(prefix.type);
  saved.rank = prefix.rank;
  saved.hits = prefix.hits;
  requireWellFormed(prefix.tenant < tenants, "an entry belongs to no tenant");
  requireWellFormed(prefix.keyBytes <= kMaxKeyBytes && prefix.valueBytes <= kMaxValueBytes,
                    "an entry is over the limits of size");
  requireWellFormed(suitsType(saved.type, prefix.valueBytes) &&
                        (prefix.flags & ~(kHasDeadline | kHasCost | kHasGrace | kHasTags)) == 0,
                    "an entry is of an unknown kind");
  if ((prefix.flags & kHasDeadline) != 0) saved.expiresAt = takePositive<double>(block);
  if ((prefix.flags & kHasCost) != 0) saved.cost = takePositive<float>(block);
  if ((prefix.flags & kHasGrace) != 0) saved.graceMillis = takePositive<double>(block);
  if ((prefix.flags & kHasTags) != 0) saved.tags = takeTags(block);
  saved.key = takeBytes(block, prefix.keyBytes);
  saved.value = takeBytes(block, prefix.valueBytes);
  return saved;
}

}  // namespace tiercache
