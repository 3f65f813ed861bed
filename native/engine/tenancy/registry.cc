#include "engine/tenancy/registry.h"

#include "os/error.h"

namespace tiercache {
namespace {

// The rest is for the index, partly used slabs, and tenants without a minimum.
constexpr uint64_t kReservablePercent = 85;

[[noreturn]] void refuseBounds(const std::string& message) {
  throw Error("INVALID_BOUNDS", message, Error::Kind::Range);
}

}  // namespace

void Registry::createDefault(PolicyChoice policy, double ttlMillis) {
  Tenant& tenant = create("default", 0);
  space_.eviction().setPolicy(tenant, policy);
  tenant.ttlMillis = ttlMillis;
  core_.recountTenants();
}

void Registry::checkMinimums(uint64_t capacity, uint32_t accounts, const Tenant* changed,
                             uint64_t minBytes) const {
  uint64_t total = minBytes;
  for (const Tenant& tenant : core_.accounts()) {
    if (tenant.isHead() && &tenant != changed) total += tenant.minBytes;
  }
  const uint64_t limit = (capacity - accounts * Region::kBytesPerTenant) / 100 * kReservablePercent;
  if (total <= limit) return;
  refuseBounds("The tenants' minimums would come to " + std::to_string(total) +
               " bytes, over the limit of " + std::to_string(limit) + " (" +
               std::to_string(kReservablePercent) +
               "% of what the tenants' accounts leave). Lower a min, or use a larger cache.");
}

void Registry::check(std::string_view name, const Tenant* existing,
                     const TenantOptions& options) const {
  if (name.size() > Tenant::kMaxNameBytes) {
    throw Error("INVALID_NAME", "A tenant's name is too long.", Error::Kind::Range);
  }
  const uint64_t min =
      options.minBytes.value_or(existing != nullptr ? existing->minBytes.get() : 0);
  const uint64_t max =
      options.maxBytes.value_or(existing != nullptr ? existing->maxBytes.get() : UINT64_MAX);
  if (min > max) {
    refuseBounds("A min of " + std::to_string(min) + " bytes is above the max of " +
                 std::to_string(max) + ". Lower the one or raise the other.");
  }

  const bool addsClasses = options.penaltyClasses && (existing == nullptr || !existing->hasClasses);
  uint32_t accounts = (existing == nullptr ? 1 : 0) + (addsClasses ? Tenant::kPenaltyClasses : 0);
  for (const Tenant& tenant : core_.accounts()) accounts += tenant.id != 0 ? 1 : 0;
  if (accounts > kMaxOwners) {
    throw Error("TOO_MANY_TENANTS",
                "A cache holds at most " + std::to_string(kMaxOwners) +
                    " tenants, the default one and penalty classes included. Drop one.",
                Error::Kind::Range);
  }
  Region::checkRoomForTenants(core_.header.capacity[kFast], accounts);
  checkMinimums(core_.header.capacity[kFast] + core_.header.capacity[kSlow], accounts, existing,
                min);
}

// The account counts once it has its id. A class comes before its head knows of it.
Tenant& Registry::create(std::string_view name, OwnerId head) {
  uint32_t number = 0;
  while (core_.tenants[number].id != 0) number++;
  Tenant& tenant = core_.tenants[number];
  const Tenant& model = core_.tenant(head);
  tenant.generation = tenant.generation % (UINT32_MAX / kMaxOwners) + 1;
  const OwnerId id = tenant.generation * kMaxOwners + number;

  tenant.nameBytes = name.copy(tenant.nameText.data(), Tenant::kMaxNameBytes);
  tenant.head = head != 0 ? head : id;
  tenant.isWatched = tenant.isDumped = tenant.isDropping = tenant.hasClasses =
      tenant.curveIsWanted = false;
  tenant.dumpLease = tenant.inserts = tenant.evictions = tenant.minBytes = tenant.fixedBudget =
      tenant.budget = tenant.fastBudget = 0;
  tenant.hintedMissMillis = tenant.measuredMissMillis = tenant.placementBar = 0;
  tenant.missesTimed = tenant.roughEntries = tenant.curvePoints = 0;
  tenant.maxBytes = UINT64_MAX;
  tenant.sampledBelow = Tenant::kSampleAll;
  tenant.ttlMillis = model.ttlMillis.get();
  for (RequestCounts& counts : tenant.requests)
    counts.hits[kFast] = counts.hits[kSlow] = counts.misses = 0;
  space_.eviction().setPolicy(tenant, {model.policy, model.samples});
  core_.header.accountCount = std::max(core_.header.accountCount.get(), number + 1);
  tenant.id = id;
  return tenant;
}

void Registry::configure(Tenant& tenant, const TenantOptions& options) {
  if (options.minBytes) tenant.minBytes = *options.minBytes;
  if (options.maxBytes) tenant.maxBytes = *options.maxBytes;
  if (options.budget) tenant.fixedBudget = *options.budget;
  if (options.missMillis) tenant.hintedMissMillis = *options.missMillis;
  if (options.ttlMillis) tenant.ttlMillis = *options.ttlMillis;
  if (options.penaltyClasses && !tenant.hasClasses) {
    for (OwnerId& id : tenant.classes) id = create({}, tenant.id).id;
    tenant.hasClasses = true;
  }
  if (!options.policy) return;
  const PolicyChoice policy = *options.policy;
  core_.forEachMember(tenant, [&](Tenant& member) {
    // Naming the same policy again must not cost it what it has learned.
    if (policy.kind != member.policy) space_.eviction().setPolicy(member, policy);
    if (policy.kind != PolicyKind::Dlru) member.samples = policy.samples;
  });
}

OwnerId Registry::open(std::string_view name, const TenantOptions& options, WriteLock& lock) {
  const OwnerId known = lookUp(name);
  Tenant* existing = known != 0 ? &core_.tenant(known) : nullptr;
  check(name, existing, options);
  Tenant& tenant = existing != nullptr ? *existing : create(name, 0);
  const OwnerId id = tenant.id;
  configure(tenant, options);
  // The accounts are part of the budget.
  if (existing == nullptr || options.penaltyClasses) resizer_.fitLimits(lock);
  while (tenant.id == id && core_.familyBytes(tenant) > tenant.maxBytes &&
         space_.evictWithin(tenant)) {
    lock.yield();
  }
  return id;
}

void Registry::retire(Tenant& tenant) {
  space_.eviction().dropNotes(tenant);
  tenant.id = 0;
  Totals& totals = core_.header.totals;
  for (const Tier tier : kTiers) totals.droppedHits[tier] += tenant.hits(tier);
  totals.droppedMisses += tenant.misses();
}

void Registry::drop(Tenant& tenant, WriteLock& lock) {
  const OwnerId id = tenant.id;
  if (id == kDefaultTenant) {
    writer_.removeByPrefix(tenant, {}, lock);
    return;
  }
  core_.header.mayHaveDrops = true;
  tenant.isDropping = true;
  while (tenant.id == id && continueDrops()) lock.yield();
}

// Nobody can write to a tenant that is being dropped, so each step leaves it a slab fewer.
bool Registry::continueDrops() {
  if (!core_.header.mayHaveDrops) return false;
  for (Tenant& head : core_.accounts()) {
    if (!head.isHead() || !head.isDropping) continue;
    SlabId slab;
    core_.forEachMember(head, [&](const Tenant& member) {
      for (const Tier tier : kTiers) {
        const std::span<const SlabId> own = core_.pools.roster(tier).of(ownerNumber(member.id));
        if (!own.empty()) slab = own.back();
      }
    });
    if (slab) {
      core_.pools.forEachLive(slab, [&](Handle handle) {
        store_.remove(*store_.locate(handle).slot, Removal::Deleted);
      });
    } else {
      core_.forEachMember(head, [&](Tenant& member) { retire(member); });
      core_.recountTenants();
    }
    return true;
  }
  core_.header.mayHaveDrops = false;
  return false;
}

void Registry::checkCapacities(std::array<uint64_t, 2> capacities) const {
  Region::checkRoomForTenants(capacities[kFast], core_.header.accountCount);
  checkMinimums(capacities[kFast] + capacities[kSlow], core_.header.accountCount, nullptr, 0);
}

OwnerId Registry::lookUp(std::string_view name) const {
  [[maybe_unused]] const OptimisticScope optimistic;
  for (const Tenant& tenant : core_.accounts()) {
    const OwnerId id = tenant.id;
    const bool matches = tenant.head == id && !tenant.isDropping && tenant.name() == name;
    std::atomic_thread_fence(std::memory_order_acquire);
    if (id != 0 && matches && tenant.id == id) return id;
  }
  return 0;
}

}  // namespace tiercache
