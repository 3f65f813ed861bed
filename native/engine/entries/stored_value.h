// How a value lies after an entry's key and tags. In most tiers it is just its bytes. In one that
// compresses it has one of two forms:
//
//   | kPlainMark : 1 | bytes |
//   | plain length : 3 | dictionary : 1 | checksum of the plain bytes : 4 | zstd frame |
#pragma once

#include "engine/entries/tags.h"

namespace tiercache {

// Compression holds a shard's lock, for some 10 ms at this size.
inline constexpr uint32_t kMostCompressibleBytes = 4 << 20;

struct CompressedPrefix {
  // A plain value has no checksum, so its mark is two bits or more from any length's first byte.
  // Then neither zeroing nor a flipped bit makes compressed bytes pass for a value.
  static constexpr uint8_t kPlainMark = 0xff;

  std::array<uint8_t, 3> length{kPlainMark};  // The highest byte first.
  DictionaryId dictionary = kNoDictionary;
  uint32_t checksum = 0;

  static CompressedPrefix of(uint32_t bytes, DictionaryId dictionary, uint32_t checksum) {
    const auto byte = [&](int shift) { return static_cast<uint8_t>(bytes >> shift); };
    return {{byte(16), byte(8), byte(0)}, dictionary, checksum};
  }

  bool isCompressed() const { return length[0] != kPlainMark; }
  uint32_t plainBytes() const {
    return std::min<uint32_t>(length[0] << 16 | length[1] << 8 | length[2], kMostCompressibleBytes);
  }
  uint32_t bytes() const { return isCompressed() ? sizeof(CompressedPrefix) : 1; }
};
static_assert(sizeof(CompressedPrefix) == 8 && std::endian::native == std::endian::little);

inline uint32_t checksumOf(const CacheView& cache, Bytes plain) {
  return hashBytes(plain, cache.settings.salt);
}

// A view of an entry's value, in any tier. Its lengths stay within the entry's header and the limit
// above, even if the slot is being reused meanwhile.
class StoredValue {
 public:
  StoredValue(const CacheView& cache, const Entry& entry);

  DictionaryId dictionary() const { return prefix_.dictionary; }
  bool isCompressed() const { return prefix_.isCompressed(); }
  uint32_t plainBytes() const { return isCompressed() ? prefix_.plainBytes() : bodyBytes_; }

  // The bytes that the entry would have more if the value were plain.
  uint32_t savedBytes() const {
    return plainBytes() - std::min(plainBytes(), bodyBytes_ + prefix_.bytes());
  }

  // False if the bytes are damaged, or were changing.
  bool read(uint8_t* target) const;

  // The two halves of `read`, for a compressed value. The second no longer looks at the entry.
  Bytes copyCompressed() const;
  bool decompress(Bytes compressed, uint8_t* target) const;

 private:
  const CacheView& cache_;
  const Entry entry_;
  CompressedPrefix prefix_{};
  uint32_t bodyAt_;
  uint32_t bodyBytes_;
};

}  // namespace tiercache
