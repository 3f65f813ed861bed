#pragma once

#include "engine/sizing/resizer.h"
#include "engine/tenancy/tenant_options.h"

namespace tiercache {

// Creates, changes and drops tenants.
class Registry {
 public:
  Registry(const Commons& commons, Resizer& resizer) : commons_(commons), resizer_(resizer) {}

  void createDefault(const StewardLock& steward, const Config& config);

  PoolId open(StewardLock& steward, std::string_view name, const TenantOptions& options);

  void setPolicy(const StewardLock& steward, const AllShardsLock& all, const Tenant& tenant,
                 PolicyChoice policy) const;

  // The tenant and its entries are gone on return. Its pool is free once they are collected.
  void drop(const StewardLock& steward, PoolId id);

  // Goes on with any drop, whoever began it, and frees the pools that it can.
  void continueDrops(const StewardLock& steward);

  // The same, after collecting all garbage.
  void finishDrops(StewardLock& steward);

  // Zero if there is no such tenant. Needs no lock.
  PoolId lookUp(std::string_view name) const;

 private:
  Tenant& create(const StewardLock& steward, const AllShardsLock& all, std::string_view name,
                 PoolId tenantId, uint64_t maxBytes, bool isOrdered) const;
  void configure(const StewardLock& steward, const AllShardsLock& all, Tenant& tenant,
                 const TenantOptions& options) const;
  void evictDownToMax(const StewardLock& steward, PoolId id) const;
  bool empty(const StewardLock& steward, const Tenant& tenant) const;

  const Commons& commons_;
  Resizer& resizer_;
};

}  // namespace tiercache
