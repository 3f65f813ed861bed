#pragma once

#include "engine/eviction/auto_policy.h"
#include "engine/eviction/rules.h"

namespace tiercache {

// Applies a tenant's policy: who leaves the cache, from either tier. Needs the write lock.
class Eviction {
 public:
  Eviction(Core& core, EntryStore& store, Sampler& sampler)
      : core_(core), store_(store), sampler_(sampler), auto_(core, store, sampler) {}

  void setPolicy(Tenant& tenant, PolicyChoice policy);

  // Tunes the policy by a read that missed, whether or not a write follows.
  void learnFromMiss(Tenant& tenant, uint64_t hash);

  // Gives a key that is being inserted what the history remembers of it.
  void recall(Tenant& tenant, uint64_t hash, Access& access);

  // Call just before a new entry is published.
  void enroll(Tenant& tenant, uint64_t hash, Shape shape, Access& access) {
    if (tenant.notes.areWanted && tenant.policy == PolicyKind::Auto) {
      access.inWindow = auto_.enqueue(tenant, hash, shape);
    }
  }

  // Shows a request to dlru's miniature caches.
  void simulate(Tenant& tenant, uint64_t hash);

  // False when there is nothing to evict. Only a write may evict what was written last.
  bool evictOne(Tenant& tenant, std::optional<Tier> tier, bool isForWrite);

  // Sizes the notes for what the tenant holds. False when that takes a free slab in `notesTier()`.
  bool fitNotes(Tenant& tenant, bool mayGrow);
  void dropNotes(Tenant& tenant);

  // Notes are touched only by misses, so they leave the fast tier to the hits.
  Tier notesTier() const { return core_.hasSlowTier() ? kSlow : kFast; }

 private:
  Handle lowestPriority(Tenant& tenant, const Sample& sample, const Rule& rule);
  std::optional<Victim> chooseByRule(Tenant& tenant, std::optional<Tier> tier);
  void remember(Tenant& tenant, const Victim& victim);
  bool canAffordNotes(const Tenant& tenant, uint32_t slabsHeld) const;

  Core& core_;
  EntryStore& store_;
  Sampler& sampler_;
  AutoPolicy auto_;
};

}  // namespace tiercache
