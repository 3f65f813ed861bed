#pragma once

#include "engine/eviction/arbiter.h"
#include "engine/eviction/eviction.h"
#include "engine/eviction/garbage_collector.h"
#include "engine/eviction/reaper.h"
#include "engine/tiering/demotion_picker.h"

namespace tiercache {

// Frees memory within one shard. A thread that visits from another shard gets only this object,
// which cannot lock a third shard.
//
// The policy picks victims with no regard to their size class. An allocation class that gathers a
// slab's worth of free slots is compacted, which frees a slab for any size class, pool or shard.
// That is how slabs follow the sizes in use.
class Reclaimer {
 public:
  Reclaimer(const CacheView& cache, Slabs& slabs, SlotAllocator& slots, Index& index,
            ShardPools& shardPools, EntryStore& store, TagSweeper& tags, const Placement& placement,
            LockContext& context)
      : cache_(cache),
        slabs_(slabs),
        slots_(slots),
        index_(index),
        shardPools_(shardPools),
        store_(store),
        placement_(placement),
        context_(context),
        sampler_(cache, slots, shardPools, context),
        picker_(cache, shardPools, store, sampler_, placement, context),
        arbiter_(cache, shardPools, sampler_, context),
        eviction_(cache, slabs, shardPools, store, sampler_, context),
        reaper_(cache, slots, shardPools, store, tags),
        garbage_(cache, slots, index, shardPools, store) {}

  ShardPools& shardPools() { return shardPools_; }
  Arbiter& arbiter() { return arbiter_; }
  Eviction& eviction() { return eviction_; }
  Reaper& reaper() { return reaper_; }
  GarbageCollector& garbage() { return garbage_; }

  // Frees a slab whose entries fit in the rest of their allocation class.
  bool compact(Tier tier);

  // Returns whether the footprint fits, after collecting garbage and compacting as needed. If it
  // does, the slabs that it needs are now reserved.
  bool fitsOnceCompacted(Tier tier, PoolId pool, Footprint footprint);

  bool shrinkIndex() {
    return index_.isSparse(shardPools_.totals().entryCount()) && index_.merge();
  }

  // Frees garbage, expired entries or an index segment, but no live entry.
  bool freeWithoutLoss() { return garbage_.collectOne() || reaper_.reclaim() || shrinkIndex(); }

  // Moves the coldest entry of a sample to the slow tier, and returns its bytes. If the slow tier
  // has no room, it returns zero and evicts nothing. With a null pool, it samples all pools.
  uint64_t demoteOne(const Pool* pool);
  const Pool& lastDemoted() const { return cache_.poolAt(lastDemoted_); }

  // Promotes any one entry of the slow tier.
  bool promoteAny();

  // Gives the slab allocator all spare slabs, after freeing a few more where that loses nothing.
  // Returns whether there were any. It may free the whole index, so no write may be under way in
  // this shard.
  bool giveBackIdleSlabs();

  // How warm the entries are that this shard would demote next, or else evict. It can be compared
  // only with another shard's. Infinite when there are none.
  float marginalWarmth(bool isForDemotion, std::optional<Tier> tier);

  // The eighth of a sample of the tenant's entries that was used last. Where most are in the slow
  // tier it takes only those, as the hot ones of the fast tier may be of any age.
  Sample sampleNewest(const Tenant& tenant);

  // The longest that a sample of the pool's entries has been idle, plus one. Zero: it has none.
  uint64_t longestIdle(const Pool& pool, std::optional<Tier> tier);

 private:
  const CacheView& cache_;
  Slabs& slabs_;
  SlotAllocator& slots_;
  Index& index_;
  ShardPools& shardPools_;
  EntryStore& store_;
  const Placement& placement_;
  const LockContext& context_;
  Sampler sampler_;
  DemotionPicker picker_;
  Arbiter arbiter_;
  Eviction eviction_;
  Reaper reaper_;
  GarbageCollector garbage_;
  PoolId lastDemoted_ = kDefaultTenant;
};

}  // namespace tiercache
