#pragma once

#include <bit>
#include <cstdint>

namespace tiercache {

// A count in ten bits, to within 3%: a float's exponent and four bits of its mantissa.
inline uint32_t toShortCount(uint64_t count) {
  const auto bits = std::bit_cast<uint32_t>(static_cast<float>(static_cast<int64_t>(count + 1)));
  return (bits - std::bit_cast<uint32_t>(1.0F)) >> 19;
}

inline float fromShortCount(uint32_t compressed) {
  return std::bit_cast<float>((compressed << 19) + (1 << 18) + std::bit_cast<uint32_t>(1.0F));
}

}  // namespace tiercache
