#pragma once

#include "engine/eviction/auto_policy.h"
#include "engine/eviction/rules.h"

namespace tiercache {

// Applies a tenant's policy within a shard: who leaves the cache, from either tier.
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

  // Forgets all that was learned, for a tenant that is new or has a new policy.
  void restart(const Tenant& tenant);

  // Tunes the policy by a read that missed, whether or not a write follows.
  void learnFromMiss(const Tenant& tenant, uint64_t hash);

  // Gives a key that is being inserted what the history remembers of it.
  void recall(const Tenant& tenant, uint64_t hash, Access& access);

  // Call just before a new entry is published.
  void enroll(const Tenant& tenant, uint64_t hash, EntryHeader header, Access& access) {
    if (shardPools_[tenant].policyState.areWanted && tenant.policy == PolicyKind::Auto) {
      access.inWindow = auto_.enqueue(tenant, hash, header);
    }
  }

  // Shows a request to dlru's miniature caches.
  void simulate(const Tenant& tenant, uint64_t hash);

  // Returns false when there is nothing to evict. The shard's newest entry is evicted only if
  // `isForWrite`.
  bool evictOne(const Tenant& tenant, std::optional<Tier> tier, bool isForWrite);

  // Resizes the notes to suit what the tenant holds. Returns false if that needs a free slab in
  // `policyStateTier()` and there is none.
  bool fitPolicyState(const Tenant& tenant, bool mayGrow);
  void dropPolicyState(const Tenant& tenant);

  // Notes are touched only by misses, so they leave the fast tier to the hits.
  Tier policyStateTier() const { return cache_.hasSlowTier() ? kSlow : kFast; }

 private:
  Handle lowestPriority(const Tenant& tenant, const Sample& sample, const Rule& rule);
  std::optional<Victim> chooseByRule(const Tenant& tenant, std::optional<Tier> tier);
  void remember(const Tenant& tenant, const Victim& victim);
  bool canAffordPolicyState(const Tenant& tenant, uint32_t slabsHeld) const;

  const CacheView& cache_;
  Slabs& slabs_;
  ShardPools& shardPools_;
  EntryStore& store_;
  Sampler& sampler_;
  LockContext& context_;
  AutoPolicy auto_;
};

}  // namespace tiercache
