// What tenants may ask for, and what a cache must have for them.
#pragma once

#include "engine/entries/cache_view.h"
#include "engine/tenancy/tenant_options.h"

namespace tiercache {

// `existing` is null for a new tenant.
bool hasPoolsFor(const CacheView& cache, const Tenant* existing, const TenantOptions& options);

// Throws unless the tenant can have these options.
void checkTenant(const CacheView& cache, std::string_view name, const Tenant* existing,
                 const TenantOptions& options);

// Throws unless the tenants fit tiers of these sizes.
void checkCapacities(const CacheView& cache, std::array<uint64_t, 2> capacities);

// Throws unless the tenant can take a value this long.
void checkLargeValue(const CacheView& cache, const Tenant& tenant, uint64_t bytes);

}  // namespace tiercache
