// How much of the memory is free, as one shard sees it: the unallocated share of the whole, plus
// the free share of the slabs allocated to the shard. It takes no lock, and reads no other shard.
#pragma once

#include "engine/entries/cache_view.h"

namespace tiercache {

// The mover keeps the free share of memory between these.
inline constexpr double kLowWatermark = 0.02;
inline constexpr double kHighWatermark = 0.05;

// With no tier given, covers both.
inline double freeShare(const CacheView& cache, const ShardState& shard,
                        std::optional<Tier> only = std::nullopt) {
  const double slabBytes = cache.settings.slabBytes;
  double unallocated = 0;
  double usable = 0;
  double inShard = 0;
  double allocated = 0;
  for (const Tier tier : kTiers) {
    if (only && *only != tier) continue;
    const ShardSlabs& slabs = shard.slabs[tier];
    unallocated += cache.slabs.state(tier).freeCount() * slabBytes;
    usable += static_cast<double>(static_cast<int64_t>(cache.usableBytes(tier)));
    inShard += slabs.spare * slabBytes +
               static_cast<double>(static_cast<int64_t>(shard.slots[tier].freeSlotBytes));
    allocated += (static_cast<double>(slabs.allocated) - slabs.overhead) * slabBytes;
  }
  // The shard's own share counts for the part of the whole that is allocated.
  const double unallocatedShare = unallocated / std::max(usable, slabBytes);
  return unallocatedShare + (1 - unallocatedShare) * inShard / std::max(allocated, slabBytes);
}

// A cheap test that saves most writes the divisions in `freeShare` while the cache is not full.
inline bool isFarFromFull(const CacheView& cache, Tier tier) {
  return cache.slabs.state(tier).freeCount() > cache.slabs.state(tier).limit / 32;
}

inline bool needsEviction(const CacheView& cache, const ShardState& shard) {
  if (isFarFromFull(cache, kFast) && (!cache.hasSlowTier() || isFarFromFull(cache, kSlow)))
    return false;
  return shard.totals.entryCount() != 0 && freeShare(cache, shard) < kLowWatermark;
}

inline bool needsDemotion(const CacheView& cache, const ShardState& shard) {
  return cache.hasSlowTier() && !isFarFromFull(cache, kFast) && shard.totals.entryCount() != 0 &&
         freeShare(cache, shard, kFast) < kLowWatermark;
}

}  // namespace tiercache
