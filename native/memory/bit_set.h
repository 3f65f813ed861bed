#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace tiercache {

template <size_t kSize>
struct BitSet {
  std::array<uint64_t, (kSize + 63) / 64> words;

  void set(size_t bit) { words[bit / 64] |= uint64_t{1} << (bit % 64); }
  void reset(size_t bit) { words[bit / 64] &= ~(uint64_t{1} << (bit % 64)); }
  bool test(size_t bit) const { return (words[bit / 64] >> (bit % 64) & 1) != 0; }

  // Returns the lowest set bit, or kSize if none is set.
  size_t first() const {
    for (size_t word = 0; word < words.size(); word++) {
      if (words[word] != 0) return word * 64 + std::countr_zero(words[word]);
    }
    return kSize;
  }
};

}  // namespace tiercache
