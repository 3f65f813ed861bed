#pragma once

#include <cstdint>
#include <cstring>
#include <span>

namespace tiercache {

using Bytes = std::span<const uint8_t>;

template <typename T>
T loadUnaligned(const uint8_t* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

// XORs the two halves of the 128-bit product, so that every input bit affects every output bit.
inline uint64_t foldedProduct(uint64_t left, uint64_t right) {
  const __uint128_t product = static_cast<__uint128_t>(left) * right;
  return static_cast<uint64_t>(product) ^ static_cast<uint64_t>(product >> 64);
}

inline constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
inline constexpr uint64_t kRootOfThree = 0xbb67ae8584caa73b;

inline uint64_t scramble(uint64_t value) {
  return foldedProduct(value ^ kRootOfThree, foldedProduct(value, kGoldenRatio) ^ kGoldenRatio);
}

// The seed enters both factors of each product, so someone who does not know the seed cannot choose
// a key that makes a factor zero.
inline uint64_t hashBytes(Bytes key, uint64_t seed) {
  const uint8_t* bytes = key.data();
  const size_t length = key.size();
  const uint64_t secret = foldedProduct(seed, kRootOfThree);
  uint64_t first = 0;
  uint64_t second = 0;
  if (length > 16) {
    for (size_t at = 0; at + 16 < length; at += 16) {
      seed = foldedProduct(loadUnaligned<uint64_t>(bytes + at) ^ secret,
                           loadUnaligned<uint64_t>(bytes + at + 8) ^ seed);
    }
    first = loadUnaligned<uint64_t>(bytes + length - 16);
    second = loadUnaligned<uint64_t>(bytes + length - 8);
  } else if (length >= 8) {
    first = loadUnaligned<uint64_t>(bytes);
    second = loadUnaligned<uint64_t>(bytes + length - 8);
  } else if (length >= 4) {
    first = loadUnaligned<uint32_t>(bytes);
    second = loadUnaligned<uint32_t>(bytes + length - 4);
  } else if (length > 0) {
    first = bytes[0] | bytes[length / 2] << 8 | bytes[length - 1] << 16;
  }
  return foldedProduct(foldedProduct(first ^ secret, second ^ seed), kGoldenRatio + 2 * length);
}

class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t next() {
    state_ += kGoldenRatio;
    return foldedProduct(state_, state_ ^ kRootOfThree);
  }

  uint32_t below(uint32_t bound) { return (next() >> 32) * bound >> 32; }

  // In [0, 1).
  float fraction() { return static_cast<float>(next() >> 40) / (1 << 24); }

 private:
  uint64_t state_;
};

}  // namespace tiercache
