#pragma once

#include "engine/sizing/resizer.h"
#include "engine/writes/writer.h"

namespace tiercache {

// An absent field keeps its value; a new tenant has the cache's policy and TTL, and no bounds.
struct TenantOptions {
  std::optional<uint64_t> minBytes;
  std::optional<uint64_t> maxBytes;
  std::optional<uint64_t> budget;
  std::optional<float> missMillis;
  std::optional<double> ttlMillis;
  std::optional<PolicyChoice> policy;
  bool penaltyClasses = false;

  bool changeNothing() const {
    return !minBytes && !maxBytes && !budget && !missMillis && !ttlMillis && !policy &&
           !penaltyClasses;
  }
};

// Creates, changes and drops tenants. Needs the write lock.
class Registry {
 public:
  Registry(Core& core, EntryStore& store, Space& space, Writer& writer, Resizer& resizer)
      : core_(core), store_(store), space_(space), writer_(writer), resizer_(resizer) {}

  void createDefault(PolicyChoice policy, double ttlMillis);

  OwnerId open(std::string_view name, const TenantOptions& options, WriteLock& lock);

  // The default tenant is only emptied.
  void drop(Tenant& tenant, WriteLock& lock);

  // One step of any drop, whoever began it. False: nothing to do.
  bool continueDrops();

  // Throws unless the tenants fit tiers of these sizes.
  void checkCapacities(std::array<uint64_t, 2> capacities) const;

  // Zero if there is no such tenant. Needs no lock.
  OwnerId lookUp(std::string_view name) const;

 private:
  // Throws unless the minimums, with one tenant's changed, fit a cache of `capacity` bytes.
  void checkMinimums(uint64_t capacity, uint32_t accounts, const Tenant* changed,
                     uint64_t minBytes) const;
  void check(std::string_view name, const Tenant* existing, const TenantOptions& options) const;
  Tenant& create(std::string_view name, OwnerId head);
  void configure(Tenant& tenant, const TenantOptions& options);
  void retire(Tenant& tenant);

  Core& core_;
  EntryStore& store_;
  Space& space_;
  Writer& writer_;
  Resizer& resizer_;
};

}  // namespace tiercache
