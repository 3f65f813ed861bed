#include "engine/stats.h"

#include "engine/tenancy/budgets.h"

namespace tiercache {
namespace {

void addShard(Stats& stats, const ShardState& shard) {
  const Totals& totals = shard.totals;
  stats.sets += shard.sets;
  stats.inserts += totals.inserts;
  stats.deletes += totals.deletes;
  stats.evictions += totals.evictions;
  stats.expirations += totals.expirations;
  stats.promotions += totals.promotions;
  stats.demotions += totals.demotions;
  stats.repairs += shard.repairs;
  for (const Tier tier : kTiers) {
    stats.tiers[tier].bytes += shard.slots[tier].bytes;
    stats.tiers[tier].entries += totals.entries[tier];
  }
}

// A tenant that is being dropped still counts in the sums.
void addTenant(Stats& stats, const CacheView& cache, const Tenant& tenant,
               std::span<const uint64_t> budgets) {
  TenantStats own{};
  own.id = tenant.id;
  own.name = tenant.name();
  own.misses = tenant.misses();
  own.missMillis = usage::missMillis(cache, tenant);
  stats.misses += own.misses;
  cache.forEachPool(tenant, [&](const Pool& pool) {
    const std::array hits{pool.hits(kFast), pool.hits(kSlow)};
    const Usage used = usage::exact(cache, pool);
    for (const Tier tier : kTiers) stats.tiers[tier].hits += hits[tier];
    stats.savedBytes += usage::total(cache, pool, &ShardPool::savedBytes);
    own.hits += hits[kFast] + hits[kSlow];
    own.fastHits += hits[kFast];
    own.entries += used.entries;
    own.bytes += used.bytes;
    own.fastBytes += usage::exact(cache, pool, kFast).bytes;
    own.budget += poolNumber(pool.id) < budgets.size() ? budgets[poolNumber(pool.id)] : 0;
    own.fastBudget += pool.fastBudget;
    own.evictions += usage::total(cache, pool, &ShardPool::evictions);
  });
  own.budget = std::clamp(own.budget, std::min(tenant.minBytes.get(), tenant.maxBytes.get()),
                          tenant.maxBytes.get());
  if (!tenant.isDropping) stats.tenants.push_back(std::move(own));
}

}  // namespace

Stats collectStats(Shards& shards) {
  constexpr uint64_t kLockWaitMicros = 50'000;
  const CacheView& cache = shards.cache();
  const AdminState& adminState = cache.adminState;
  const AdminLock admin(shards, kLockWaitMicros);
  const std::vector<uint64_t> budgets = budgetsOf(cache);
  std::optional<AllShardsLock> all;
  if (admin) all.emplace(admin);
  [[maybe_unused]] const OptimisticScope optimistic;

  Stats stats{};
  stats.misses = adminState.droppedMisses;
  for (const Tier tier : kTiers) {
    TierStats& own = stats.tiers[tier];
    own.capacity = adminState.capacity[tier];
    own.overhead = own.capacity - std::min(own.capacity, cache.usableBytes(tier));
    own.hits = adminState.droppedHits[tier];
    own.node = cache.settings.memory[tier].node;
  }
  for (const ShardView& shard : cache.shards) addShard(stats, shard.state);
  for (const Tenant& tenant : cache.pools().first(budgets.size())) {
    if (tenant.isTenant()) addTenant(stats, cache, tenant, budgets);
  }
  return stats;
}

}  // namespace tiercache
