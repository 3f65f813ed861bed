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
void addTenant(Stats& stats, const Commons& commons, const Tenant& head,
               std::span<const uint64_t> budgets) {
  TenantStats own{};
  own.id = head.id;
  own.name = head.name();
  own.misses = head.misses();
  own.missMillis = census::missMillis(commons, head);
  stats.misses += own.misses;
  commons.forEachMember(head, [&](const Tenant& member) {
    const std::array hits{member.hits(kFast), member.hits(kSlow)};
    const Amount held = census::exact(commons, member);
    for (const Tier tier : kTiers) stats.tiers[tier].hits += hits[tier];
    stats.savedBytes += census::total(commons, member, &Holding::savedBytes);
    own.hits += hits[kFast] + hits[kSlow];
    own.fastHits += hits[kFast];
    own.entries += held.entries;
    own.bytes += held.bytes;
    own.fastBytes += census::exact(commons, member, kFast).bytes;
    own.budget += ownerNumber(member.id) < budgets.size() ? budgets[ownerNumber(member.id)] : 0;
    own.fastBudget += member.fastBudget;
    own.evictions += census::total(commons, member, &Holding::evictions);
  });
  own.budget = std::clamp(own.budget, std::min(head.minBytes.get(), head.maxBytes.get()),
                          head.maxBytes.get());
  if (!head.isDropping) stats.tenants.push_back(std::move(own));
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
  for (const Tenant& head : commons.accounts().first(budgets.size())) {
    if (head.isHead()) addTenant(stats, commons, head, budgets);
  }
  return stats;
}

}  // namespace tiercache
