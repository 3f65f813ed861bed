#pragma once

#include <array>
#include <cstdint>

namespace tiercache {

using SizeClass = uint8_t;

// The slot sizes that slabs of one size are cut into: eight bytes apart up to 512, then sixteen to
// each doubling, each stretched until its slots fill the slab. Further classes hold the nodes of
// trees, and the pieces of chained values.
class SizeClasses {
 public:
  static constexpr uint32_t kSmallestSlot = 32;
  static constexpr uint32_t kLargestSlot = 4096;
  static constexpr SizeClass kMaxClasses = 116;
  static constexpr SizeClass kPieces = kMaxClasses - 1;
  static constexpr std::array<uint16_t, 4> kNodeBytes = {32, 56, 96, 144};
  static constexpr SizeClass kFirstNode = kPieces - kNodeBytes.size();

  explicit SizeClasses(uint32_t slabBytes);

  uint32_t slotBytes(SizeClass sizeClass) const { return slotBytes_[sizeClass]; }
  uint32_t slotsPerSlab(SizeClass sizeClass) const { return slotsPerSlab_[sizeClass]; }
  uint32_t largestSlot() const { return slotBytes_[kPieces]; }
  SizeClass largestClass() const { return largest_; }

  // Returns the class for `bytes`, which must not exceed `largestSlot()`. Each class in use leaves
  // part of a slab empty, so a pool with few `slabs` uses only every second class, or every
  // fourth, and so on.
  SizeClass classFor(uint32_t bytes, uint32_t slabs) const {
    const int skipped = slabs >= 1024  ? 0
                        : slabs >= 256 ? 1
                        : slabs >= 64  ? 3
                        : slabs >= 16  ? 7
                        : slabs >= 3   ? 15
                                       : 31;
    const int coarse = classByWords_[(bytes + 7) / 8] | skipped;
    return coarse < largest_ ? coarse : largest_;
  }

 private:
  std::array<uint16_t, kMaxClasses> slotBytes_{};
  std::array<uint16_t, kMaxClasses> slotsPerSlab_{};
  std::array<SizeClass, kLargestSlot / 8 + 1> classByWords_{};
  SizeClass largest_ = 0;
};

}  // namespace tiercache
