#pragma once

#include "memory/pools.h"

namespace tiercache {

// The slot that a shard's last overwrite gave up, kept for its next. Overwrites of one size then
// only trade slots, and write no bitmap, list or count that the next writer would have to fetch
// from this core. The pools still take the slot for live, so it must be freed before anything looks
// at slots.
//
//   | owner's number : 16 | size class : 8 | handle : 40 |
class RecycledSlot {
 public:
  RecycledSlot(Published<uint64_t>& word, Pools& pools) : word_(word), pools_(pools) {}

  // None unless it is of this pool.
  Handle find(Tier tier, OwnerId owner, SizeClass sizeClass) const {
    const Handle handle = Handle::fromWord(word_);
    return word_ == wordOf(handle, owner, sizeClass) && handle.tier() == tier ? handle : Handle();
  }

  // Requires the slot that was kept before to be freed or in use.
  void keep(Handle handle, OwnerId owner, SizeClass sizeClass) {
    word_ = wordOf(handle, owner, sizeClass);
  }

  void free() {
    const Handle handle = Handle::fromWord(word_);
    if (!handle) return;
    forget();
    pools_.free(handle);
  }

  // For a repair, which finds the slot free.
  void forget() { word_ = 0; }

 private:
  static uint64_t wordOf(Handle handle, OwnerId owner, SizeClass sizeClass) {
    return (uint64_t{ownerNumber(owner)} << 8 | sizeClass) << Handle::kBits | handle.bits();
  }

  Published<uint64_t>& word_;
  Pools& pools_;
};

}  // namespace tiercache
