#include "engine/tenancy/budgets.h"

#include "engine/eviction/arbiter.h"

namespace tiercache {

std::vector<uint64_t> budgetsOf(const CacheView& cache) {
  const std::span<const Pool> pools = cache.pools();
  std::vector<uint64_t> budgets(pools.size());
  const bool isDefaultIdle =
      cache.adminState.namedTenants > 0 && usage::exact(cache, pools[0]).entries == 0;
  const auto assignBudgets = [&](uint64_t share) {
    uint64_t total = 0;
    for (size_t number = 0; number < pools.size(); number++) {
      const Pool& pool = pools[number];
      const bool isGone = pool.id == 0 || cache.poolAt(pool.tenantId).isDropping;
      uint64_t budget = cache.adminState.hasBudgets ? decidedBudget(pool) : 0;
      if (budget == 0 && pool.isTenant() && !(number == 0 && isDefaultIdle)) budget = share;
      if (pool.isTenant() && !pool.hasPenaltyClasses)
        budget = std::max(budget, pool.minBytes.get());
      total += budgets[number] = isGone ? 0 : std::min(budget, pool.maxBytes.get());
    }
    return total;
  };

  // Searches for the largest equal share that fits. A new tenant among tenants with decided budgets
  // gets at least `equalShare` until the modeller decides its own.
  const uint64_t usableBytes = cache.usableBytes();
  uint64_t share = 0;
  for (uint64_t step = std::bit_floor(usableBytes); step > 0; step /= 2) {
    if (assignBudgets(share + step) <= usableBytes) share += step;
  }
  const bool isDecided = std::any_of(
      pools.begin(), pools.end(), [](const Pool& one) { return one.id != 0 && one.budget != 0; });
  const uint64_t total =
      assignBudgets(isDecided ? std::max(share, cache.adminState.equalShare.get()) : share);

  // Budgets act as proportions, so they are reported for the memory there is now.
  for (size_t number = 0; total > usableBytes && number < pools.size(); number++) {
    const auto scaled =
        static_cast<uint64_t>(static_cast<__uint128_t>(budgets[number]) * usableBytes / total);
    const Pool& pool = pools[number];
    if (pool.fixedBudget == 0)
      budgets[number] = std::max(scaled, std::min(budgets[number], pool.minBytes.get()));
  }
  return budgets;
}

}  // namespace tiercache
