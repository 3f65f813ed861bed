#pragma once

#include "engine/sizing/resizer.h"
#include "engine/tenancy/tenant_options.h"

namespace tiercache {

// Creates, changes and drops tenants.
class TenantRegistry {
 public:
  TenantRegistry(const CacheView& cache, Resizer& resizer) : cache_(cache), resizer_(resizer) {}

  void createDefault(const AdminLock& admin, const CacheConfig& config);

  PoolId open(AdminLock& admin, std::string_view name, const TenantOptions& options);

  void setPolicy(const AdminLock& admin, const AllShardsLock& all, const Tenant& tenant,
                 PolicyChoice policy) const;

  // The tenant and its entries are gone on return. Its pool is free once they are collected.
  void drop(const AdminLock& admin, PoolId id);

  // Continues any drop, whoever began it, and frees the pools that it can.
  void continueDrops(const AdminLock& admin);

  // The same, after collecting all garbage.
  void finishDrops(AdminLock& admin);

  // Zero if there is no such tenant. Needs no lock.
  PoolId lookUp(std::string_view name) const;

 private:
  Pool& create(const AdminLock& admin, const AllShardsLock& all, std::string_view name,
               PoolId tenantId, uint64_t maxBytes, bool isOrdered) const;
  void configure(const AdminLock& admin, const AllShardsLock& all, Tenant& tenant,
                 const TenantOptions& options) const;
  void evictDownToMax(const AdminLock& admin, PoolId id) const;
  bool removeEntries(const AdminLock& admin, const Tenant& tenant) const;

  const CacheView& cache_;
  Resizer& resizer_;
};

}  // namespace tiercache
