#pragma once

#include "engine/records.h"

namespace tiercache {

// Removes expired entries that nobody reads.
class Expiry {
 public:
  Expiry(Core& core, Records& records) : core_(core), records_(records) {}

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
  Records& records_;
};

}  // namespace tiercache
