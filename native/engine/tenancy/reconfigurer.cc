#include "engine/tenancy/reconfigurer.h"

#include "engine/tenancy/bounds.h"
#include "os/error.h"

namespace tiercache {

bool Reconfigurer::canSetOrdered(const Reconfiguration& change) const {
  const Tenant& tenant = cache_.poolAt(kDefaultTenant);
  return change.isOrdered.value_or(tenant.isOrdered) == tenant.isOrdered ||
         usage::total(cache_, tenant, &ShardPool::keys) == 0;
}

bool Reconfigurer::reconfigure(AdminLock& admin, uint32_t basis, Reconfiguration change,
                               std::string_view description) {
  finish(admin);
  if (reconfigurations_.decided != basis) return false;
  if (description.size() > cache_.settings.descriptionRoom)
    throw Error("INTERNAL", "The description of the options is too long.");
  for (const Tier tier : kTiers) {
    if (change.capacities[tier] == 0) change.capacities[tier] = cache_.adminState.capacity[tier];
  }
  checkCapacities(cache_, change.capacities);
  const uint32_t number = basis + 1;
  region_.describe(number, description);
  reconfigurations_.changes[number % 2] = change;
  resizer_.prepare(admin, change.capacities);
  {
    // No key can arrive between the check and the change of `ordered`.
    const AllShardsLock all(admin);
    if (!canSetOrdered(change)) throw Error("NOT_EMPTY", "The store has entries.");
    reconfigurations_.decided = number;
    applyToTenants(admin, all, change);
  }
  finish(admin);
  resizer_.fitLimits(admin);
  return true;
}

void Reconfigurer::finish(const AdminLock& admin) {
  while (isPending()) {
    const Reconfiguration& change = reconfigurations_.changes[reconfigurations_.decided % 2];
    const AllShardsLock all(admin);
    if (!all) return;
    applyToTenants(admin, all, change);
    if (change.partitioning) repartition(admin, *change.partitioning);
    Resizer::begin(admin, change.capacities);
    if (!change.maxEntries || approachMaxEntries(admin, all, *change.maxEntries))
      reconfigurations_.applied = reconfigurations_.decided;
  }
}

void Reconfigurer::applyToTenants(const AdminLock& admin, const AllShardsLock& all,
                                  const Reconfiguration& change) const {
  if (change.isOrdered && canSetOrdered(change))
    admin.poolAt(kDefaultTenant).isOrdered = *change.isOrdered;
  for (Tenant& tenant : admin.pools()) {
    if (!tenant.isOpen()) continue;
    const bool isDefault = tenant.id == kDefaultTenant;
    if (change.ttlMillis && (isDefault || !tenant.hasOwnTtl)) tenant.ttlMillis = *change.ttlMillis;
    if (change.policy && (isDefault || !tenant.hasOwnPolicy))
      registry_.setPolicy(admin, all, tenant, *change.policy);
  }
}

void Reconfigurer::repartition(const AdminLock& admin, Partitioning partitioning) const {
  AdminState& adminState = admin.adminState();
  adminState.hasBudgets = partitioning.hasBudgets;
  adminState.sharesEqually = partitioning.sharesEqually;
  // Modelled budgets stay until the modeller's next decision.
  if (partitioning.hasBudgets && !partitioning.sharesEqually) {
    adminState.hasFastBudgets = std::ranges::any_of(
        cache_.pools(), [](const Pool& one) { return one.id != 0 && one.fastBudget != 0; });
    return;
  }
  adminState.hasFastBudgets = partitioning.sharesEqually;
  for (Pool& pool : admin.pools()) {
    pool.budget = pool.fastBudget = 0;
    pool.fastWeight = 1;
    pool.samplesAreModelled = false;
  }
}

// Evicts a few entries, since all writers wait meanwhile. The limit follows the count down, so it
// is never exceeded and writers cannot undo the work. Returns whether it has arrived.
bool Reconfigurer::approachMaxEntries(const AdminLock& admin, const AllShardsLock& all,
                                      uint64_t limit) const {
  constexpr uint64_t kEvictionsPerStep = 4096;
  uint64_t entries = usage::entries(cache_);
  const uint64_t goal = std::max(limit, entries - std::min(entries, kEvictionsPerStep));
  for (ShardId id = 0; entries > goal; id = (id + 1) % cache_.settings.shardCount) {
    const ShardPools& shardPools = all[id].shardPools;
    const uint64_t before = shardPools.totals().entryCount();
    if (before == 0) continue;
    Reclaimer& reclaimer = all[id].reclaimer;
    const auto entriesHere = [&](const Pool& one) {
      return one.id != 0 ? shardPools.of(one).entries : 0;
    };
    const Pool* victimPool = reclaimer.arbiter().chooseForEviction(std::nullopt);
    if (victimPool == nullptr || entriesHere(*victimPool) == 0)
      victimPool = &*std::ranges::max_element(cache_.pools(), {}, entriesHere);
    reclaimer.eviction().evictOne(*victimPool, std::nullopt, true);
    entries -= before - shardPools.totals().entryCount();
  }
  admin.adminState().maxEntries = std::max(limit, entries);
  if (cache_.adminState.limitsEntries()) admin.shareQuota(all, nullptr);
  return entries <= limit;
}

}  // namespace tiercache
