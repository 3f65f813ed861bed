#pragma once

#include "engine/entries/sampler.h"

namespace tiercache {

// The arbiter decides which tenant gives up memory when a shard needs some. A budget is not a cap:
// any tenant may take free memory, and when memory is short, the tenant that holds the most
// relative to its budget pays by losing entries. Usage is counted over all shards, so the chosen
// tenant may have nothing in this one.
class Arbiter {
 public:
  Arbiter(const CacheView& cache, const ShardPools& shardPools, Sampler& sampler,
          const LockContext& context)
      : cache_(cache), shardPools_(shardPools), sampler_(sampler), context_(context) {}

  // Returns the pool that loses an entry, from `tier` if one is given. Returns null if every
  // candidate is within its `min`.
  const Pool* chooseForEviction(std::optional<Tier> tier);

  // Returns the pool of `tenant`'s own tenant that loses an entry, when the tenant is at its `max`
  // or no other tenant can give up memory.
  const Pool* chooseWithin(PoolId tenantId, std::optional<Tier> tier = std::nullopt,
                           bool mustBeHere = false) const;

  // For a write that could not succeed otherwise: anyone, whatever its `min`.
  const Pool* chooseLastResort(std::optional<Tier> tier) const;

  // Returns the pool to demote from, or null to demote the coldest entry of any pool.
  const Pool* chooseForDemotion();

  // Under free competition: the pool of the longest idle entry of a sample of this shard.
  const Pool* poolOfOldest(std::optional<Tier> tier);

  bool isProtected(const Pool& pool) const;

 private:
  // With many tenants, choosing is slow, so a choice is reused until the chosen tenant has lost a
  // slab's worth in this shard, or `usesLeft` runs out.
  struct Choice {
    const Pool* pool = nullptr;
    uint64_t untilBytes = 0;
    uint32_t usesLeft = 0;
  };

  Choice commit(const Pool* pool, std::optional<Tier> tier) const;
  bool stands(Choice& choice, std::optional<Tier> tier) const;
  uint64_t budgetOf(const Pool& pool) const;

  template <typename Budget>
  const Pool* mostPressed(std::optional<Tier> from, std::optional<Tier> counted,
                          Budget&& budgetOf) const;

  const CacheView& cache_;
  const ShardPools& shardPools_;
  Sampler& sampler_;
  const LockContext& context_;
  Choice evicted_;
  Choice demoted_;
};

// The modeller's budget or a fixed one. Zero: neither.
inline uint64_t decidedBudget(const Pool& pool) {
  return pool.fixedBudget != 0 && !pool.hasPenaltyClasses ? pool.fixedBudget : pool.budget;
}

}  // namespace tiercache
