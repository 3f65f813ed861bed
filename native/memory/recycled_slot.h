#pragma once

#include "memory/slot_allocator.h"

namespace tiercache {

// Keeps the slot that a shard's last overwrite gave up, for the next overwrite to use. Overwrites
// of one size then only swap slots, and write no bitmap, list or count that the next writer would
// have to fetch from this core. The allocation classes still count the slot as live, so it must be
// freed before any code walks or samples slots.
//
//   | pool's number : 16 | size class : 8 | handle : 40 |
class RecycledSlot {
 public:
  RecycledSlot(Published<uint64_t>& word, SlotAllocator& slots) : word_(word), slots_(slots) {}

  // Returns the kept slot if it belongs to this allocation class, and otherwise no handle.
  Handle find(Tier tier, PoolId pool, SizeClass sizeClass) const {
    const Handle handle = Handle::fromWord(word_);
    return word_ == wordOf(handle, pool, sizeClass) && handle.tier() == tier ? handle : Handle();
  }

  // Requires the slot that was kept before to be freed or in use.
  void keep(Handle handle, PoolId pool, SizeClass sizeClass) {
    word_ = wordOf(handle, pool, sizeClass);
  }

  void free() {
    const Handle handle = Handle::fromWord(word_);
    if (!handle) return;
    forget();
    slots_.free(handle);
  }

  // Drops the slot without freeing it. A repair does this, as it rebuilds the allocator anyway.
  void forget() { word_ = 0; }

 private:
  static uint64_t wordOf(Handle handle, PoolId pool, SizeClass sizeClass) {
    return (uint64_t{poolNumber(pool)} << 8 | sizeClass) << Handle::kBits | handle.bits();
  }

  Published<uint64_t>& word_;
  SlotAllocator& slots_;
};

}  // namespace tiercache
