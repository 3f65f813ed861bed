#include "engine/tenancy/budgets.h"

#include "engine/eviction/arbiter.h"

namespace tiercache {

std::vector<uint64_t> budgetsOf(const CacheView& cache) {
  const std::span<const Tenant> pools = cache.pools();
  std::vector<uint64_t> budgets(pools.size());
  const bool isDefaultIdle =
      cache.adminState.namedTenants > 0 && usage::exact(cache, pools[0]).entries == 0;
  const auto shareOut = [&](uint64_t level) {
    uint64_t total = 0;
    for (size_t number = 0; number < pools.size(); number++) {
      const Tenant& tenant = pools[number];
      const bool isGone = tenant.id == 0 || cache.poolAt(tenant.tenantId).isDropping;
      uint64_t budget = cache.adminState.hasBudgets ? decidedBudget(tenant) : 0;
      if (budget == 0 && tenant.isTenant() && !(number == 0 && isDefaultIdle)) budget = level;
      if (tenant.isTenant() && !tenant.hasPenaltyClasses)
        budget = std::max(budget, tenant.minBytes.get());
      total += budgets[number] = isGone ? 0 : std::min(budget, tenant.maxBytes.get());
    }
    return total;
  };

  // Searches for the largest equal share that fits. A new tenant among tenants with decided budgets
  // gets at least `equalShare` until the modeller decides its own.
  const uint64_t whole = cache.usableBytes();
  uint64_t level = 0;
  for (uint64_t step = std::bit_floor(whole); step > 0; step /= 2) {
    if (shareOut(level + step) <= whole) level += step;
  }
  const bool isDecided = std::any_of(
      pools.begin(), pools.end(), [](const Tenant& one) { return one.id != 0 && one.budget != 0; });
  const uint64_t total =
      shareOut(isDecided ? std::max(level, cache.adminState.equalShare.get()) : level);

  // Budgets act as proportions, so they are reported for the memory there is now.
  for (size_t number = 0; total > whole && number < pools.size(); number++) {
    const auto scaled =
        static_cast<uint64_t>(static_cast<__uint128_t>(budgets[number]) * whole / total);
    const Tenant& tenant = pools[number];
    if (tenant.fixedBudget == 0)
      budgets[number] = std::max(scaled, std::min(budgets[number], tenant.minBytes.get()));
  }
  return budgets;
}

}  // namespace tiercache
