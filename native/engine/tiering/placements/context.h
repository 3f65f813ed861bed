// What every placement is given. A placement is a class with these members:
//
//   admit           Gives a new key its heat, and chooses its tier.
//   warmUp          Gives an entry from a snapshot the heat for its hits.
//   kWritesAreFast  Whether a new value goes to the fast tier even when its key is cold.
//   recordHit       Updates the heat for a hit. True: the entry should move to the fast tier.
//   warmth          Of a sample of the fast tier, the entry with the lowest is demoted.
//   recordDemotion  Learns from an entry that leaves the fast tier.
//
// A placement keeps its state in `Access::heat`, and never changes what eviction reads. To add one,
// give it a name in config.h and in the options of lib/, a header here, and a place in
// `Placement::Rule`.
#pragma once

#include "engine/entries/census.h"
#include "engine/entries/free_memory.h"

namespace tiercache::placements {

// Long enough for the coldest keys of the fast tier to collect several hits.
inline constexpr float kTurnsPerHalfLife = 20;

struct Hit {
  uint64_t age;  // Requests since the entry's last access.
  uint64_t now;
  Tier tier;
};

// The fast tier, as the entries of one holding see it.
struct FastTier {
  const Commons& commons;
  const ShardState& shard;
  const Tenant& owner;
  const Holding& holding;
  const Bar& bar;

  // As many requests as the fast tier has entries.
  float turn() const { return 1 / (kTurnsPerHalfLife * commons.gauges.coolingRate); }

  float halfLives(uint64_t requests) const {
    return static_cast<float>(static_cast<int64_t>(requests)) * commons.gauges.coolingRate;
  }

  // Whether the fast tier has room beyond the reserve that the mover keeps free. A shard's counts
  // change with every move and are costly to read, so they are read only if some shard has
  // advertised room.
  bool hasRoom() const {
    const TierSlabs& tier = commons.slabs.state(kFast);
    if (tier.freeCount() > tier.limit / 16) return true;
    return !commons.gauges.roomy.isEmpty() && freeShare(commons, shard, kFast) > 1.0 / 16;
  }

  // Whether the fast tier is divided and this tenant uses clearly less of its share than the one
  // that is being demoted. It may then take memory, even if the other would get more hits from it.
  bool isOwed() const {
    if (!commons.dividesFastTier()) return false;
    return census::fastPressure(commons, owner) < commons.gauges.fastPressure * 15 / 16;
  }
};

// Every slow hit reads the bar, so it moves once for several demotions and not with each.
inline void moveBar(Holding& keeper, float from, float warmth, uint64_t now) {
  constexpr uint32_t kBatch = 16;
  constexpr float kBatchesRemembered = 4;
  Bar& bar = keeper.bar;
  BarBatch& batch = keeper.barBatch;
  batch.sum += warmth;
  if (++batch.count < kBatch) return;
  bar.warmth = from + (batch.sum / kBatch - from) / kBatchesRemembered;
  bar.stamp = now;
  batch = {};
}

}  // namespace tiercache::placements
