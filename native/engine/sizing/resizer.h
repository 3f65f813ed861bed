#pragma once

#include "engine/region/pages.h"
#include "engine/shards/shard_lock.h"

namespace tiercache {

// Brings the tiers to their capacities. Shrinking empties one slab at a time from the top, so the
// cache is whole between steps and what is given back is one range.
class Resizer {
 public:
  Resizer(const Commons& commons, Pages& pages) : commons_(commons), pages_(pages) {}

  // These let others in as they go.
  void resize(StewardLock& steward, std::array<uint64_t, 2> capacities);
  void fitLimits(StewardLock& steward);

  // One step of that, for the mover to finish what a dead process began. False: nothing to do.
  // For a steward with a timeout, these two may throw Contended.
  bool step(const StewardLock& steward);

  // One step towards touching no slab from `floor` up. False when it cannot get further.
  bool lowerTop(const StewardLock& steward, Tier tier, uint32_t floor, bool mayEvict);

 private:
  bool approachLimits(const StewardLock& steward);

  const Commons& commons_;
  Pages& pages_;
};

}  // namespace tiercache
