// How much of the memory is free, as one shard sees it: the slab allocator's share of the whole,
// plus the free share of what the shard holds. It takes no lock, and reads no other shard.
#pragma once

#include "engine/entries/commons.h"

namespace tiercache {

// The mover keeps the free share of memory between these.
inline constexpr double kLowWatermark = 0.02;
inline constexpr double kHighWatermark = 0.05;

// With no tier given, covers both.
inline double freeShare(const Commons& commons, const ShardState& shard,
                        std::optional<Tier> only = std::nullopt) {
  const double slabBytes = commons.settings.slabBytes;
  double unallocated = 0;
  double usable = 0;
  double inShard = 0;
  double allocated = 0;
  for (const Tier tier : kTiers) {
    if (only && *only != tier) continue;
    const ShardSlabs& slabs = shard.slabs[tier];
    unallocated += commons.slabs.state(tier).freeCount() * slabBytes;
    usable += static_cast<double>(static_cast<int64_t>(commons.usableBytes(tier)));
    inShard += slabs.spare * slabBytes +
               static_cast<double>(static_cast<int64_t>(shard.slots[tier].freeSlotBytes));
    allocated += (static_cast<double>(slabs.allocated) - slabs.overhead) * slabBytes;
  }
  // The shard's own share counts for the part of the whole that is not in the slab allocator.
  const double unallocatedShare = unallocated / std::max(usable, slabBytes);
  return unallocatedShare + (1 - unallocatedShare) * inShard / std::max(allocated, slabBytes);
}

// A cheap test that saves most writes the divisions in `freeShare` while the cache is not full.
inline bool isFarFromFull(const Commons& commons, Tier tier) {
  return commons.slabs.state(tier).freeCount() > commons.slabs.state(tier).limit / 32;
}

inline bool needsEviction(const Commons& commons, const ShardState& shard) {
  if (isFarFromFull(commons, kFast) && (!commons.hasSlowTier() || isFarFromFull(commons, kSlow)))
    return false;
  return shard.totals.entryCount() != 0 && freeShare(commons, shard) < kLowWatermark;
}

inline bool needsDemotion(const Commons& commons, const ShardState& shard) {
  return commons.hasSlowTier() && !isFarFromFull(commons, kFast) &&
         shard.totals.entryCount() != 0 && freeShare(commons, shard, kFast) < kLowWatermark;
}

}  // namespace tiercache
