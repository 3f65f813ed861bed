#include "memory/size_classes.h"

#include <algorithm>
#include <bit>

namespace tiercache {

SizeClasses::SizeClasses(uint32_t slabBytes) {
  const uint32_t largest = std::min(kLargestSlot, slabBytes / 8);
  SizeClass count = 0;
  uint32_t covered = 0;
  for (uint32_t size = kSmallestSlot; size <= largest;
       size += size < 512 ? 8 : std::bit_floor(size) / 16) {
    if (size < covered * 8) continue;
    slotsPerSlab_[count] = slabBytes / size;
    slotBytes_[count] = slabBytes / slotsPerSlab_[count] / 8 * 8;
    while (covered * 8 <= slotBytes_[count]) classByWords_[covered++] = count;
    count++;
  }
  largest_ = count - 1;
  for (size_t kind = 0; kind < kNodeBytes.size(); kind++) {
    slotBytes_[kFirstNode + kind] = kNodeBytes[kind];
    slotsPerSlab_[kFirstNode + kind] = slabBytes / kNodeBytes[kind];
  }
  slotBytes_[kPieces] = largest;
  slotsPerSlab_[kPieces] = slabBytes / largest;
}

}  // namespace tiercache
