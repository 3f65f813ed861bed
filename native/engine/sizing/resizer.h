#pragma once

#include "engine/region/pages.h"
#include "engine/shards/shard_lock.h"

namespace tiercache {

// Brings the tiers to their capacities. Shrinking empties one slab at a time from the top, so the
// cache is consistent between steps and what is given back is one range.
class Resizer {
 public:
  Resizer(const CacheView& cache, Pages& pages) : cache_(cache), pages_(pages) {}

  // Throws unless the tiers can have these capacities. `begin` then cannot fail.
  void prepare(const AdminLock& admin, std::array<uint64_t, 2> capacities);
  static void begin(const AdminLock& admin, std::array<uint64_t, 2> capacities);

  // These release the locks between steps, so that other threads can go on.
  void resize(AdminLock& admin, std::array<uint64_t, 2> capacities);
  void fitLimits(AdminLock& admin);

  // Call before there are that many pools. It throws if their memory cannot be had.
  void preparePools(uint32_t count) const { pages_.preparePools(count); }

  // Does one step of a resize, so that the mover can finish one that a dead process began. Returns
  // false if there is nothing to do. If the admin has a timeout, this and `lowerTop` may throw
  // Contended.
  bool step(const AdminLock& admin);

  // Does one step towards freeing every slab from `floor` up. Returns false if it can get no
  // further.
  bool lowerTop(const AdminLock& admin, Tier tier, uint32_t floor, bool mayEvict);

 private:
  bool approachLimits(const AdminLock& admin);

  const CacheView& cache_;
  Pages& pages_;
};

}  // namespace tiercache
