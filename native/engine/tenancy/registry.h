#pragma once

#include "engine/resizer.h"
#include "engine/writer.h"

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
};

// Creates, changes and drops tenants. Needs the write lock.
class Registry {
 public:
  Registry(Core& core, Space& space, Writer& writer, Resizer& resizer)
      : core_(core), space_(space), writer_(writer), resizer_(resizer) {}

  void createDefault(PolicyChoice policy, double ttlMillis);

  OwnerId open(std::string_view name, const TenantOptions& options, WriteLock& lock);

  // The default tenant is only emptied.
  void drop(Tenant& tenant, WriteLock& lock);

  // Throws unless the minimums, with one tenant's changed, fit a cache of `capacity` bytes.
  void checkMinimums(uint64_t capacity, uint32_t records, const Tenant* changed,
                     uint64_t minBytes) const;

 private:
  Tenant* find(std::string_view name) const;
  void check(std::string_view name, const Tenant* existing, const TenantOptions& options) const;
  Tenant& create(std::string_view name, OwnerId head);
  void configure(Tenant& tenant, const TenantOptions& options);
  void retire(Tenant& tenant);

  Core& core_;
  Space& space_;
  Writer& writer_;
  Resizer& resizer_;
};

}  // namespace tiercache
