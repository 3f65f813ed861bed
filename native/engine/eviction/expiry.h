#pragma once

#include "engine/entries/entry_store.h"

namespace tiercache {

// Removes expired entries that nobody reads.
class Expiry {
 public:
  Expiry(Core& core, EntryStore& store) : core_(core), store_(store) {}

  // Nothing expires before this.
  uint64_t earliest() const {
    return std::min(core_.deadlines[kFast].earliest(), core_.deadlines[kSlow].earliest());
  }

  // Sweeps one slab that is due by `now`; false when there is none. Needs the write lock.
  bool sweepOne(uint64_t now);

  // Sweeps until something is freed or little more is worth trying. Needs the write lock.
  bool reclaim();

 private:
  Core& core_;
  EntryStore& store_;
};

}  // namespace tiercache
