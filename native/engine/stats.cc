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
void addTenant(Stats& stats, const Commons& commons, const Tenant& tenant,
               std::span<const uint64_t> budgets) {
  TenantStats own{};
  own.id = tenant.id;
  own.name = tenant.name();
  own.misses = tenant.misses();
  own.missMillis = usage::missMillis(commons, tenant);
  stats.misses += own.misses;
  commons.forEachPool(tenant, [&](const Pool& pool) {
    const std::array hits{pool.hits(kFast), pool.hits(kSlow)};
    const Usage held = usage::exact(commons, pool);
    for (const Tier tier : kTiers) stats.tiers[tier].hits += hits[tier];
    stats.savedBytes += usage::total(commons, pool, &ShardPool::savedBytes);
    own.hits += hits[kFast] + hits[kSlow];
    own.fastHits += hits[kFast];
    own.entries += held.entries;
    own.bytes += held.bytes;
    own.fastBytes += usage::exact(commons, pool, kFast).bytes;
    own.budget += poolNumber(pool.id) < budgets.size() ? budgets[poolNumber(pool.id)] : 0;
    own.fastBudget += pool.fastBudget;
    own.evictions += usage::total(commons, pool, &ShardPool::evictions);
  });
  own.budget = std::clamp(own.budget, std::min(tenant.minBytes.get(), tenant.maxBytes.get()),
                          tenant.maxBytes.get());
  if (!tenant.isDropping) stats.tenants.push_back(std::move(own));
}

}  // namespace

Stats collectStats(Shards& shards) {
  constexpr uint64_t kLockWaitMicros = 50'000;
  const Commons& commons = shards.commons();
  const Charter& charter = commons.charter;
  const StewardLock steward(shards, kLockWaitMicros);
  const std::vector<uint64_t> budgets = budgetsOf(commons);
  std::optional<AllShardsLock> all;
  if (steward) all.emplace(steward);
  [[maybe_unused]] const OptimisticScope optimistic;

  Stats stats{};
  stats.misses = charter.droppedMisses;
  for (const Tier tier : kTiers) {
    TierStats& own = stats.tiers[tier];
    own.capacity = charter.capacity[tier];
    own.overhead = own.capacity - std::min(own.capacity, commons.usableBytes(tier));
    own.hits = charter.droppedHits[tier];
    own.node = commons.settings.memory[tier].node;
  }
  for (const ShardView& shard : commons.shards) addShard(stats, shard.state);
  for (const Tenant& tenant : commons.pools().first(budgets.size())) {
    if (tenant.isTenant()) addTenant(stats, commons, tenant, budgets);
  }
  return stats;
}

}  // namespace tiercache
