// How much of the memory is free, as one shard sees it: the depot's share of the whole, plus the
// free share of what the shard holds. It takes no lock, and reads no other shard.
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
  double inDepot = 0;
  double usable = 0;
  double inShard = 0;
  double held = 0;
  for (const Tier tier : kTiers) {
    if (only && *only != tier) continue;
    const ShardSlabs& slabs = shard.slabs[tier];
    inDepot += commons.slabs.state(tier).freeCount() * slabBytes;
    usable += static_cast<double>(static_cast<int64_t>(commons.usableBytes(tier)));
    inShard += slabs.spare * slabBytes +
               static_cast<double>(static_cast<int64_t>(shard.pools[tier].freeSlotBytes));
    held += (static_cast<double>(slabs.held) - slabs.overhead) * slabBytes;
  }
  // The shard's own share counts for the part of the whole that is not in the depot.
  const double depotShare = inDepot / std::max(usable, slabBytes);
  return depotShare + (1 - depotShare) * inShard / std::max(held, slabBytes);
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
