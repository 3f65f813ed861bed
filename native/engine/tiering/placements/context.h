// What every placement is given. A placement is a class with these members:
//
//   admit           Gives a new key its heat, and chooses its tier.
//   restoreHeat     Gives an entry from a snapshot the heat for its hits.
//   kWritesAreFast  Whether a new value goes to the fast tier even when its key is cold.
//   recordHit       Updates the heat for a hit. True: the entry should move to the fast tier.
//   warmth          Of a sample of the fast tier, the entry with the lowest is demoted. If
//                   that is zero, so are all that have it.
//   recordDemotion  Learns from an entry that leaves the fast tier.
//
// A placement keeps its state in `Access::heat`, and never changes what eviction reads. To add one,
// give it a name in config.h and in the options of lib/, a header here, and an alternative in
// `Placement::Rule`.
#pragma once

#include "engine/entries/free_memory.h"
#include "engine/entries/usage.h"

namespace tiercache::placements {

struct Hit {
  uint64_t age;  // Requests since the entry's last access.
  uint64_t now;
  uint64_t ownRequests;  // All that this thread has made.
  Tier tier;
};

// The fast tier, as the entries of one pool in one shard see it.
struct FastTier {
  const CacheView& cache;
  const ShardState& shard;
  const Pool& pool;
  const ShardPool& shardPool;
  // The pool that stands for all pools whose entries compete with this one's: the pool itself when
  // the fast tier is divided, and otherwise the default tenant.
  const Pool& representative;
  const ShardPool& representativeShardPool;

  // A period is as many requests as the fast tier has entries.
  uint64_t period() const { return cache.unlocked.fastEntries + 1; }

  // The fast entries that the representative stands for, and never zero.
  uint64_t competingEntries() const {
    return cache.dividesFastTier() ? usage::rough(cache, representative, kFast).entries + 1
                                   : period();
  }

  // Whether the fast tier has room beyond the reserve that the mover keeps free. A shard's counts
  // change with every move and are costly to read, so they are read only if some shard has
  // advertised room.
  bool hasRoom() const {
    const TierSlabs& tier = cache.slabs.state(kFast);
    if (tier.freeCount() > tier.limit / 16) return true;
    return !cache.unlocked.shardsWithSurplus.isEmpty() && freeShare(cache, shard, kFast) > 1.0 / 16;
  }

  // Whether the fast tier is divided and this pool uses clearly less of its share than the one that
  // is being demoted. It may then take memory, even if the other would get more hits from it.
  bool isUnderShare() const {
    if (!cache.dividesFastTier()) return false;
    return usage::fastPressure(cache, pool) < cache.unlocked.fastPressure * 15 / 16;
  }
};

}  // namespace tiercache::placements
