#pragma once

#include "engine/recovery/write_lock.h"
#include "engine/writes/space.h"

namespace tiercache {

// Brings the tiers to their capacities. Shrinking empties one slab at a time from the top, so the
// cache is whole between steps and what is given back is one range.
class Resizer {
 public:
  Resizer(Core& core, EntryStore& store, Space& space)
      : core_(core), store_(store), space_(space) {}

  // These let other writers in as they go.
  void resize(std::array<uint64_t, 2> capacities, WriteLock& lock);
  void fitLimits(WriteLock& lock);

  // One step of that, for the mover to finish what a dead process began. False: nothing to do.
  bool step();

 private:
  bool approachLimits();
  bool retireLastSlab(Tier tier);
  bool moveOverhead(SlabId id, Tier tier);
  bool relieveFastTier();

  Core& core_;
  EntryStore& store_;
  Space& space_;
};

}  // namespace tiercache
