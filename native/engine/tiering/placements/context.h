// What every placement is given. A placement is a class with these members:
//
//   kStartingHeat   The heat of a new entry.
//   kWritesAreFast  Whether a new value goes to the fast tier even when its key is cold.
//   recordHit       Updates the heat for a hit. True: the entry should move to the fast tier.
//   warmth          Of a sample of the fast tier, the entry with the lowest is demoted.
//   recordDemotion  Learns from an entry that leaves the fast tier.
//
// It keeps its knowledge in `Access::heat`, and never changes what eviction reads. To add one: a
// name in config.h and in the options of lib/, a header here, and a place in `Placement::Rule`.
#pragma once

#include "engine/entries/free_memory.h"

namespace tiercache::placements {

struct Hit {
  uint64_t age;  // Requests since the entry's last access.
  uint64_t now;
  Tier tier;
};

// The fast tier, as the entries of one holding see it.
struct FastTier {
  const Commons& commons;
  const ShardState& shard;
  const Bar& bar;

  // Room beyond the reserve that the mover keeps free.
  bool hasRoom() const { return freeShare(commons, shard, kFast) > 1.0 / 16; }
};

inline void moveBar(Bar& bar, float from, float warmth, uint64_t now) {
  constexpr float kBarWindow = 64;
  bar.warmth = from + (warmth - from) / kBarWindow;
  bar.stamp = now;
}

}  // namespace tiercache::placements
