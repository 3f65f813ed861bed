#pragma once

#include "engine/entries/sampler.h"

namespace tiercache {

// The arbiter decides which tenant gives up memory when a shard needs some. A budget is not a cap:
// any tenant may take free memory, and when memory is short, the tenant that holds the most
// relative to its budget pays by losing entries. Usage is counted over all shards, so the chosen
// tenant may have nothing in this one.
class Arbiter {
 public:
  Arbiter(const Commons& commons, const Holdings& holdings, Sampler& sampler, const Turn& turn)
      : commons_(commons), holdings_(holdings), sampler_(sampler), turn_(turn) {}

  // Returns the account that loses an entry, from `tier` if one is given. Returns null if every
  // candidate is within its `min`.
  const Tenant* chooseForEviction(std::optional<Tier> tier);

  // Returns the account of `head`'s own family that loses an entry, when the tenant is at its `max`
  // or no other tenant can give up memory.
  const Tenant* chooseWithin(OwnerId head, std::optional<Tier> tier = std::nullopt,
                             bool mustBeHere = false) const;

  // For a write that could not succeed otherwise: anyone, whatever its `min`.
  const Tenant* chooseLastResort(std::optional<Tier> tier) const;

  // Returns the account to demote from, or null to demote the coldest entry of any account.
  const Tenant* chooseForDemotion();

  // Under free competition: the owner of the longest idle entry of a sample of this shard.
  const Tenant* ownerOfOldest(std::optional<Tier> tier);

  bool isProtected(const Tenant& tenant) const;

 private:
  // With many tenants, choosing is slow, so a choice is reused until the chosen tenant has lost a
  // slab's worth in this shard, or `usesLeft` runs out.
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
