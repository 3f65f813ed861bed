#pragma once

#include "engine/entries/sampler.h"

namespace tiercache {

// Decides which tenant gives memory up for one shard. A budget is no cap: while memory is free
// anyone may take it, and when it is short, whoever holds most for its budget pays. What a tenant
// holds is counted over all shards, and the choice may have nothing in this one.
class Arbiter {
 public:
  Arbiter(const Commons& commons, const Holdings& holdings, Sampler& sampler, const Turn& turn)
      : commons_(commons), holdings_(holdings), sampler_(sampler), turn_(turn) {}

  // Who loses an entry, from `tier` if one is given. Null when all who could are within their
  // `min`.
  const Tenant* chooseForEviction(std::optional<Tier> tier);

  // The member of a family that pays for its head's `max`, or for a write that nobody else will.
  const Tenant* chooseWithin(OwnerId head, std::optional<Tier> tier = std::nullopt,
                             bool mustBeHere = false) const;

  // For a write that could not succeed otherwise: anyone, whatever its `min`.
  const Tenant* chooseLastResort(std::optional<Tier> tier) const;

  // Null: the coldest entry of anyone.
  const Tenant* chooseForDemotion();

  // Under free competition: the owner of the longest idle entry of a sample of this shard.
  const Tenant* ownerOfOldest(std::optional<Tier> tier);

  bool isProtected(const Tenant& tenant) const;

 private:
  // A choice among many tenants stands until it has cost the chosen one a slab of this shard.
  struct Choice {
    const Tenant* tenant = nullptr;
    uint64_t untilBytes = 0;
    uint32_t usesLeft = 0;
  };

  Choice commit(const Tenant* tenant, std::optional<Tier> tier) const;
  bool stands(Choice& choice, std::optional<Tier> tier) const;
  uint64_t budgetOf(const Tenant& tenant) const;

  template <typename Budget>
  const Tenant* mostPressed(std::optional<Tier> from, std::optional<Tier> counted,
                            Budget&& budgetOf) const;

  const Commons& commons_;
  const Holdings& holdings_;
  Sampler& sampler_;
  const Turn& turn_;
  Choice evicted_;
  Choice demoted_;
};

// The modeller's budget or a fixed one. Zero: neither.
inline uint64_t decidedBudget(const Tenant& tenant) {
  return tenant.fixedBudget != 0 && !tenant.hasClasses ? tenant.fixedBudget : tenant.budget;
}

}  // namespace tiercache
