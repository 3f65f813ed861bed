#pragma once

#include "engine/eviction/auto_policy.h"
#include "engine/eviction/rules.h"

namespace tiercache {

// Applies a pool's policy within a shard: which entry leaves the cache, from either tier.
class Eviction {
 public:
  Eviction(const CacheView& cache, Slabs& slabs, ShardPools& shardPools, EntryStore& store,
           Sampler& sampler, LockContext& context)
      : cache_(cache),
        slabs_(slabs),
        shardPools_(shardPools),
        store_(store),
        sampler_(sampler),
        context_(context),
        auto_(cache, slabs, shardPools, store, sampler, context) {}

  // Forgets all that was learned, for a pool that is new or has a new policy.
  void restart(const Pool& pool);

  // Tunes the policy by a read that missed, whether or not a write follows.
  void learnFromMiss(const Pool& pool, uint64_t hash);

  // Gives a key that is being inserted what the history remembers of it.
  void recall(const Pool& pool, uint64_t hash, Access& access);

  // Call just before a new entry is published.
  void recordInsert(const Pool& pool, uint64_t hash, EntryHeader header, Access& access) {
    if (shardPools_[pool].policyState.isEnabled && pool.policy == PolicyKind::Auto) {
      access.inWindow = auto_.enqueue(pool, hash, header);
    }
  }

  // Shows a request to dlru's miniature caches.
  void simulate(const Pool& pool, uint64_t hash);

  // Returns false when there is nothing to evict. The shard's newest entry is evicted only if
  // `isForWrite`.
  bool evictOne(const Pool& pool, std::optional<Tier> tier, bool isForWrite);

  // Resizes the policy state to suit the number of entries in the pool. Returns false if that needs
  // a free slab in `policyStateTier()` and there is none.
  bool fitPolicyState(const Pool& pool, bool mayGrow);
  void dropPolicyState(const Pool& pool);

  // Only misses touch the policy state, so it leaves the fast tier to the hits.
  Tier policyStateTier() const { return cache_.hasSlowTier() ? kSlow : kFast; }

 private:
  Handle lowestPriority(const Pool& pool, const Sample& sample, const Rule& rule);
  std::optional<Victim> chooseByRule(const Pool& pool, std::optional<Tier> tier);
  void remember(const Pool& pool, const Victim& victim);
  bool canAffordPolicyState(const Pool& pool, uint32_t slabsUsed) const;

  const CacheView& cache_;
  Slabs& slabs_;
  ShardPools& shardPools_;
  EntryStore& store_;
  Sampler& sampler_;
  LockContext& context_;
  AutoPolicy auto_;
};

}  // namespace tiercache
