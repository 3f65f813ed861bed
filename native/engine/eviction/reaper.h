#pragma once

#include "engine/eviction/tag_sweeper.h"

namespace tiercache {

// Removes a shard's expired entries that nobody reads.
class Reaper {
 public:
  Reaper(const CacheView& cache, SlotAllocator& slots, const ShardPools& shardPools,
         EntryStore& store, TagSweeper& tags)
      : cache_(cache), slots_(slots), shardPools_(shardPools), store_(store), tags_(tags) {}

  // Sweeps one slab that is due by `now`; false when there is none.
  bool sweepOne(uint64_t now);

  // Sweeps until something is freed or the limit on sweeps is reached. Entries hidden by tombstones
  // go first. With `quotaTenant`, only that tenant's tombstones are swept, since other tenants'
  // entries make no room within its `max`.
  bool reclaim(const Tenant* quotaTenant = nullptr);

 private:
  const CacheView& cache_;
  SlotAllocator& slots_;
  const ShardPools& shardPools_;
  EntryStore& store_;
  TagSweeper& tags_;
};

}  // namespace tiercache
