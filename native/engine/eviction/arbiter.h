#pragma once

#include <vector>

#include "engine/entries/sampler.h"

namespace tiercache {

// Decides which tenant gives memory up. A budget is no cap: while memory is free anyone may take
// it, and when it is short, whoever holds most for its budget pays. Needs the write lock.
class Arbiter {
 public:
  Arbiter(Core& core, Sampler& sampler) : core_(core), sampler_(sampler) {}

  // Who loses an entry, from `tier` if one is given. Null when all who could are within their
  // `min`.
  Tenant* chooseForEviction(std::optional<Tier> tier);

  // For a write that could not succeed otherwise: the writer itself, or else anyone.
  Tenant* chooseLastResort(const Tenant& writer, std::optional<Tier> tier) const;

  // The member of a family that pays for its head's `max`.
  Tenant* chooseWithin(Tenant& head);

  // Null: the coldest entry of anyone.
  const Tenant* chooseForDemotion();

 private:
  // A choice among many tenants stands until it has cost the chosen one a slab.
  struct Choice {
    Tenant* tenant = nullptr;
    uint64_t untilBytes = 0;
    uint32_t usesLeft = 0;

    bool stands(uint64_t bytes) { return --usesLeft > 0 && bytes > untilBytes; }
  };

  Choice commit(Tenant* tenant, uint64_t bytes) const;
  bool isProtected(const Tenant& tenant) const;
  double pressure(const Tenant& tenant) const;
  Tenant* ownerOfOldest(std::optional<Tier> tier);

  Core& core_;
  Sampler& sampler_;
  Choice evicted_;
  Choice demoted_;
};

// Each account's budget, by number: the modeller's or a fixed one, or else an equal share.
std::vector<uint64_t> budgetsOf(const Core& core);

}  // namespace tiercache
