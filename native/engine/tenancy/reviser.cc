#include "engine/tenancy/reviser.h"

#include "engine/tenancy/bounds.h"
#include "os/error.h"

namespace tiercache {

bool Reviser::canTakeOrder(const Revision& change) const {
  const Tenant& tenant = commons_.poolAt(kDefaultTenant);
  return change.isOrdered.value_or(tenant.isOrdered) == tenant.isOrdered ||
         usage::total(commons_, tenant, &ShardPool::keys) == 0;
}

bool Reviser::revise(StewardLock& steward, uint32_t basis, Revision change,
                     std::string_view description) {
  finish(steward);
  if (revisions_.decided != basis) return false;
  if (description.size() > commons_.settings.descriptionRoom)
    throw Error("INTERNAL", "The description of the options is too long.");
  for (const Tier tier : kTiers) {
    if (change.capacities[tier] == 0) change.capacities[tier] = commons_.charter.capacity[tier];
  }
  checkCapacities(commons_, change.capacities);
  const uint32_t number = basis + 1;
  region_.describe(number, description);
  revisions_.changes[number % 2] = change;
  resizer_.prepare(steward, change.capacities);
  {
    // No key can arrive between the check and the new order.
    const AllShardsLock all(steward);
    if (!canTakeOrder(change)) throw Error("NOT_EMPTY", "The store has entries.");
    revisions_.decided = number;
    applyToTenants(steward, all, change);
  }
  finish(steward);
  resizer_.fitLimits(steward);
  return true;
}

void Reviser::finish(const StewardLock& steward) {
  while (isPending()) {
    const Revision& change = revisions_.changes[revisions_.decided % 2];
    const AllShardsLock all(steward);
    if (!all) return;
    applyToTenants(steward, all, change);
    if (change.partitioning) repartition(steward, *change.partitioning);
    Resizer::begin(steward, change.capacities);
    if (!change.maxEntries || approachMaxEntries(steward, all, *change.maxEntries))
      revisions_.applied = revisions_.decided;
  }
}

void Reviser::applyToTenants(const StewardLock& steward, const AllShardsLock& all,
                             const Revision& change) const {
  if (change.isOrdered && canTakeOrder(change))
    steward.poolAt(kDefaultTenant).isOrdered = *change.isOrdered;
  for (Tenant& tenant : steward.pools()) {
    if (!tenant.isOpen()) continue;
    const bool isDefault = tenant.id == kDefaultTenant;
    if (change.ttlMillis && (isDefault || !tenant.hasOwnTtl)) tenant.ttlMillis = *change.ttlMillis;
    if (change.policy && (isDefault || !tenant.hasOwnPolicy))
      registry_.setPolicy(steward, all, tenant, *change.policy);
  }
}

void Reviser::repartition(const StewardLock& steward, Partitioning partitioning) const {
  Charter& charter = steward.charter();
  charter.hasBudgets = partitioning.hasBudgets;
  charter.sharesEqually = partitioning.sharesEqually;
  // Modelled budgets stand until the modeller's next decision.
  if (partitioning.hasBudgets && !partitioning.sharesEqually) {
    charter.hasFastBudgets = std::ranges::any_of(
        commons_.pools(), [](const Tenant& one) { return one.id != 0 && one.fastBudget != 0; });
    return;
  }
  charter.hasFastBudgets = partitioning.sharesEqually;
  for (Pool& pool : steward.pools()) {
    pool.budget = pool.fastBudget = 0;
    pool.fastFavour = 1;
    pool.samplesAreModelled = false;
  }
}

// Evicts a few entries, since all writers wait meanwhile. The limit follows the count down, so it
// is never exceeded and writers cannot undo the work. Returns whether it has arrived.
bool Reviser::approachMaxEntries(const StewardLock& steward, const AllShardsLock& all,
                                 uint64_t limit) const {
  constexpr uint64_t kEvictionsPerStep = 4096;
  uint64_t entries = usage::entries(commons_);
  const uint64_t goal = std::max(limit, entries - std::min(entries, kEvictionsPerStep));
  for (ShardId id = 0; entries > goal; id = (id + 1) % commons_.settings.shardCount) {
    const ShardPools& shardPools = all[id].shardPools;
    const uint64_t before = shardPools.totals().entryCount();
    if (before == 0) continue;
    Reclaimer& reclaimer = all[id].reclaimer;
    const auto heldHere = [&](const Tenant& one) {
      return one.id != 0 ? shardPools.of(one).entries : 0;
    };
    const Pool* payer = reclaimer.arbiter().chooseForEviction(std::nullopt);
    if (payer == nullptr || heldHere(*payer) == 0)
      payer = &*std::ranges::max_element(commons_.pools(), {}, heldHere);
    reclaimer.eviction().evictOne(*payer, std::nullopt, true);
    entries -= before - shardPools.totals().entryCount();
  }
  steward.charter().maxEntries = std::max(limit, entries);
  if (commons_.charter.limitsEntries()) steward.shareQuota(all, nullptr);
  return entries <= limit;
}

}  // namespace tiercache
