// The default policy.
//
// A new entry waits in a FIFO window. When it reaches the front, it competes with the worst of a
// sample of entries, and stays only if its last reuse interval is shorter than that entry's idle
// time. So keys seen once leave quickly, and a scan or a loop cannot flush the cache. The history
// restores the interval and hits of a key that returns after eviction. "Worst" means the highest
// badness: idle time, weighted down for many hits and up for a large size.
//
// Two parameters tune themselves: the window's size, and how much hits count. Each moves in favour
// of the kind of key that would have been a hit with slightly more memory. Each shard tunes its
// own.
#pragma once

#include <cmath>

#include "engine/entries/entry_store.h"
#include "engine/entries/sampler.h"

namespace tiercache {

struct Victim {
  Located located;
  bool mark = false;  // Stored as the `mark` of the victim's Ghost.
};

class AutoPolicy {
 public:
  AutoPolicy(const CacheView& cache, Slabs& slabs, ShardPools& shardPools, EntryStore& store,
             Sampler& sampler, LockContext& context)
      : cache_(cache),
        slabs_(slabs),
        shardPools_(shardPools),
        store_(store),
        sampler_(sampler),
        context_(context) {}

  static void reset(TunedParameters& tuned);

  // Returns whether a hit adds to the entry's count. Hits in the window do not, because a burst
  // just after insertion says little about later use. Needs no lock.
  static bool countsHit(const Pool& pool, const ShardPool& shardPool, Access& access,
                        EntryHeader header, uint64_t age) {
    const TunedParameters& tuned = shardPool.tuned;
    const auto idle = static_cast<float>(static_cast<int64_t>(age));
    if (access.inWindow) {
      // No entry stays in the window this long, unless the window was lost.
      access.inWindow = idle <= tuned.turnover * (tuned.windowShare + kWindowSlack);
      return !access.inWindow;
    }
    if (age > pool.roughEntries / 2 && tuned.victimBadness > 0 &&
        badness(tuned, idle, access.hits, header) > tuned.victimBadness) {
      adjustWindow(shardPool, -kNearEvictionWeight);
    }
    return true;
  }

  // ---- For the holder of the shard's lock.

  static void learn(const ShardPool& shardPool, const History::Return& returned);

  // Whether the new entry is to be marked as in the window.
  bool enqueue(const Pool& pool, uint64_t hash, EntryHeader header);

  std::optional<Victim> choose(const Pool& pool, std::optional<Tier> tier);

 private:
  static constexpr float kWindowSlack = 0.1F;

  // A hit on an entry that was nearly evicted from the main part also shrinks the window.
  // Otherwise, a loop that evicts nothing from the main part would make the window grow without
  // limit.
  static constexpr float kNearEvictionWeight = 0.2F;

  // Using the square root of the size is a compromise between the hit ratio by requests and by
  // bytes.
  static float badness(const TunedParameters& tuned, float idle, uint32_t hits,
                       EntryHeader header) {
    const float weight = 1 + static_cast<float>(std::min(hits, Ghost::kMaxHits)) * tuned.hitWeight;
    const float size =
        tuned.bytesAreScarce ? std::sqrt(static_cast<float>(header.entryBytes())) : 1;
    return idle * size / weight;
  }

  static void adjustWindow(const ShardPool& shardPool, float steps);
  bool windowExceeds(const Pool& pool, float share) const;
  std::optional<Located> leaveWindow(const Pool& pool);
  float expectedBadness(const Pool& pool, const Entry& entry) const;
  std::pair<Handle, float> sampleWorst(const Pool& pool, std::optional<Tier> tier);

  const CacheView& cache_;
  Slabs& slabs_;
  ShardPools& shardPools_;
  EntryStore& store_;
  Sampler& sampler_;
  LockContext& context_;
};

}  // namespace tiercache
