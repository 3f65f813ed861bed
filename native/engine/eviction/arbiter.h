#pragma once

#include "engine/entries/sampler.h"

namespace tiercache {

// The arbiter decides which pool gives up memory when a shard needs some. A budget is not a cap:
// any pool may take free memory, and when memory is short, the pool that uses the most relative to
// its budget loses entries. Usage is counted over all shards, so the chosen pool may have nothing
// in this one.
class Arbiter {
 public:
  Arbiter(const CacheView& cache, const ShardPools& shardPools, Sampler& sampler,
          const LockContext& context)
      : cache_(cache), shardPools_(shardPools), sampler_(sampler), context_(context) {}

  // Returns the pool that loses an entry, from `tier` if one is given. Returns null if every
  // candidate is within its `min`.
  const Pool* chooseForEviction(std::optional<Tier> tier);

  // Returns which of the tenant's pools loses an entry, when the tenant is at its `max` or no other
  // tenant can give up memory.
  const Pool* chooseWithin(PoolId tenantId, std::optional<Tier> tier = std::nullopt,
                           bool mustBeHere = false) const;

  // For a write that could not succeed otherwise: any pool, whatever its tenant's `min`.
  const Pool* chooseLastResort(std::optional<Tier> tier) const;

  // Returns the pool to demote from, or null to demote the coldest entry of any pool.
  const Pool* chooseForDemotion();

  // For a cache without budgets: the pool of the longest idle entry in a sample of this shard.
  const Pool* poolOfOldest(std::optional<Tier> tier);

  bool isProtected(const Pool& pool) const;

 private:
  // With many pools, choosing is slow, so a choice is reused until the chosen pool has lost a
  // slab's worth in this shard, or `usesLeft` runs out.
  struct Choice {
    const Pool* pool = nullptr;
    uint64_t untilBytes = 0;
    uint32_t usesLeft = 0;
  };

  Choice makeChoice(const Pool* pool, std::optional<Tier> tier) const;
  bool reuse(Choice& choice, std::optional<Tier> tier) const;
  uint64_t budgetOf(const Pool& pool) const;

  template <typename Budget>
  const Pool* mostOverBudget(std::optional<Tier> from, std::optional<Tier> counted,
                             Budget&& budgetOf) const;

  const CacheView& cache_;
  const ShardPools& shardPools_;
  Sampler& sampler_;
  const LockContext& context_;
  Choice evictionChoice_;
  Choice demotionChoice_;
};

// The modeller's budget or a fixed one. Zero: neither.
inline uint64_t decidedBudget(const Pool& pool) {
  return pool.fixedBudget != 0 && !pool.hasPenaltyClasses ? pool.fixedBudget : pool.budget;
}

}  // namespace tiercache
