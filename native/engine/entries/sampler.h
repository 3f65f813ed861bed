#pragma once

#include <optional>

#include "engine/entries/lock_context.h"
#include "engine/entries/shard_pools.h"

namespace tiercache {

// Where to sample: an absent field means all.
struct Scope {
  const Pool* pool = nullptr;
  std::optional<Tier> tier;
};

struct Sample {
  std::array<Handle, PolicyChoice::kMaxSamples> handles;
  uint32_t count = 0;

  const Handle* begin() const { return handles.data(); }
  const Handle* end() const { return handles.data() + count; }
};

// Draws random entries of a shard, independently and with about equal chances whatever their size.
// (Drawing by bytes would let a large new entry be evicted before many small stale ones.)
class Sampler {
 public:
  Sampler(const CacheView& cache, SlotAllocator& slots, const ShardPools& shardPools,
          LockContext& context)
      : cache_(cache), slots_(slots), shardPools_(shardPools), context_(context) {}

  // Up to `count` entries; every entry when there are no more than that. With no pool, it
  // requires the tiers that it draws from to hold no garbage.
  void draw(Scope scope, uint32_t count, Sample& sample);

 private:
  struct SlabSet;

  void takeAll(const SlabSet& slabs, Sample& sample) const;
  void drawFromFew(const SlabSet& slabs, uint32_t count, Sample& sample);
  void drawFromMany(const SlabSet& slabs, uint64_t entries, uint32_t count, Sample& sample);
  Handle nthLive(SlabId id, uint32_t nth) const;
  void add(Handle handle, Sample& sample) const;

  const CacheView& cache_;
  SlotAllocator& slots_;
  const ShardPools& shardPools_;
  LockContext& context_;
};

}  // namespace tiercache
