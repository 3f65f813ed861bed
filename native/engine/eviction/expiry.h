#pragma once

#include "engine/eviction/tag_sweeper.h"

namespace tiercache {

// Removes a shard's expired entries that nobody reads.
class Expiry {
 public:
  Expiry(const Commons& commons, SlotAllocator& slots, const Holdings& holdings, EntryStore& store,
         TagSweeper& tags)
      : commons_(commons), slots_(slots), holdings_(holdings), store_(store), tags_(tags) {}

  // Sweeps one slab that is due by `now`; false when there is none.
  bool sweepOne(uint64_t now);

  // Sweeps until something is freed or the limit on sweeps is reached. Entries hidden by tombstones
  // go first. With `quotaHead`, only that tenant's tombstones are swept, since other tenants'
  // entries make no room within its `max`.
  bool reclaim(const Tenant* quotaHead = nullptr);

 private:
  const Commons& commons_;
  SlotAllocator& slots_;
  const Holdings& holdings_;
  EntryStore& store_;
  TagSweeper& tags_;
};

}  // namespace tiercache
