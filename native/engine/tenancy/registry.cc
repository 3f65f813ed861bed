#include "engine/tenancy/registry.h"

#include "engine/tenancy/bounds.h"
#include "os/error.h"

namespace tiercache {
namespace {

// A tenant keeps a partly empty slab for each size in each of its shards. To limit that waste, the
// default tenant and the first named one use all the shards, the next two use half, the next four a
// quarter, and so on. With many tenants, their writes are spread over the shards anyway. A tenant
// with a small `max` also gets few shards.
uint32_t chooseShardCount(const Settings& settings, uint32_t number, uint64_t maxBytes) {
  constexpr uint32_t kWideTenants = 2;
  constexpr uint64_t kSlabsPerShard = 256;
  const uint32_t byNumber = settings.shardCount / std::bit_ceil(number / kWideTenants + 1);
  return std::max<uint64_t>(
      1, std::min<uint64_t>(byNumber, maxBytes / settings.slabBytes / kSlabsPerShard));
}

void resetCounts(Holding& holding) {
  holding.inserts = holding.evictions = 0;
  holding.missMillis = holding.bar = holding.slowStartCost = 0;
  holding.missesTimed = 0;
  holding.summed = {};
  holding.packing = {};
}

}  // namespace

void Registry::createDefault(const StewardLock& steward, const Config& config) {
  Tenant& tenant = steward.tenant(kDefaultTenant);
  tenant.policy = config.policy.kind;
  tenant.samples = config.policy.samples;
  tenant.ttlMillis = config.ttlMillis;
  const AllShardsLock all(steward);
  create(steward, all, "default", 0, UINT64_MAX, config.isOrdered);
  steward.recountTenants();
  steward.audit(all);
}

// The account exists once its id is stored, which is done last. A penalty class is created before
// its head lists it.
Tenant& Registry::create(const StewardLock& steward, const AllShardsLock& all,
                         std::string_view name, OwnerId head, uint64_t maxBytes,
                         bool isOrdered) const {
  uint32_t number = 0;
  while (steward.tenant(number).id != 0) number++;
  Tenant& tenant = steward.tenant(number);
  const Tenant& model = commons_.tenant(head);
  const uint32_t generation = tenant.lastId / kMaxOwners % (UINT32_MAX / kMaxOwners) + 1;
  const OwnerId id = tenant.lastId = generation * kMaxOwners + number;

  const uint32_t shards =
      head != 0 ? model.shardCount.get() : chooseShardCount(commons_.settings, number, maxBytes);
  tenant.shardCount = shards;
  tenant.firstShard = head != 0 ? model.firstShard.get()
                                : number % (commons_.settings.shardCount / shards) * shards;

  tenant.nameBytes = name.copy(tenant.nameText.data(), Tenant::kMaxNameBytes);
  tenant.head = head != 0 ? head : id;
  tenant.isWatched = tenant.isDumped = tenant.isDropping = tenant.hasClasses =
      tenant.samplesAreModelled = tenant.curveIsWanted = false;
  tenant.dumpLease = tenant.minBytes = tenant.fixedBudget = tenant.budget = tenant.fastBudget = 0;
  tenant.isOrdered = isOrdered;
  tenant.createdAt = commons_.tagLog.now();
  tenant.hasOwnTtl = tenant.hasOwnPolicy = false;
  tenant.hintedMissMillis = 0;
  tenant.fastFavour = 1;
  tenant.roughEntries = tenant.curvePoints = 0;
  tenant.maxBytes = UINT64_MAX;
  tenant.sampledBelow = Tenant::kSampleAll;
  tenant.ttlMillis = model.ttlMillis;
  tenant.policy = model.policy;
  tenant.samples = model.samples;
  for (const Tier tier : kTiers) tenant.summedEntries[tier] = tenant.summedBytes[tier] = 0;
  for (RequestCounts& counts : tenant.requests)
    counts.hits[kFast] = counts.hits[kSlow] = counts.misses = 0;
  for (ShardId shard = 0; shard < commons_.settings.shardCount; shard++)
    tenant.lenders.remove(shard);
  for (ShardId shard = tenant.firstShard; shard < tenant.endShard(); shard++) {
    resetCounts(all[shard].holdings[tenant]);
    all[shard].reclaimer.eviction().restart(tenant);
  }
  steward.charter().accountCount = std::max(commons_.charter.accountCount.get(), number + 1);
  tenant.id = id;
  return tenant;
}

void Registry::configure(const StewardLock& steward, const AllShardsLock& all, Tenant& tenant,
                         const TenantOptions& options) const {
  if (options.isOrdered && *options.isOrdered != tenant.isOrdered) {
    if (census::total(commons_, tenant, &Holding::keys) != 0) {
      throw Error("NOT_EMPTY",
                  "`ordered` cannot change while the store has entries. Give it when the store is "
                  "made, or call clear() first.");
    }
    tenant.isOrdered = *options.isOrdered;
  }
  if (options.minBytes) tenant.minBytes = *options.minBytes;
  if (options.maxBytes && *options.maxBytes != tenant.maxBytes) {
    tenant.maxBytes = *options.maxBytes;
    steward.shareQuota(all, &tenant);
  }
  if (options.budget) tenant.fixedBudget = *options.budget;
  if (options.missMillis) tenant.hintedMissMillis = *options.missMillis;
  if (options.ttlMillis) {
    tenant.hasOwnTtl = true;
    tenant.ttlMillis = *options.ttlMillis;
  }
  if (options.penaltyClasses && !tenant.hasClasses) {
    for (OwnerId& id : tenant.classes)
      id = create(steward, all, {}, tenant.id, UINT64_MAX, false).id;
    tenant.hasClasses = true;
  }
  if (!options.policy) return;
  tenant.hasOwnPolicy = true;
  setPolicy(steward, all, tenant, *options.policy);
}

void Registry::setPolicy(const StewardLock& steward, const AllShardsLock& all, const Tenant& tenant,
                         PolicyChoice policy) const {
  commons_.forEachMember(tenant, [&](const Tenant& account) {
    Tenant& member = steward.tenant(account.id);
    // Naming the same policy again must not cost it what it has learned.
    const bool isNew = policy.kind != member.policy;
    if (isNew || policy.kind != PolicyKind::Dlru) member.samples = policy.samples;
    if (!isNew) return;
    member.samplesAreModelled = false;
    member.policy = policy.kind;
    for (ShardId shard = member.firstShard; shard < member.endShard(); shard++)
      all[shard].reclaimer.eviction().restart(member);
  });
}

void Registry::evictDownToMax(const StewardLock& steward, OwnerId id) const {
  const Tenant& head = commons_.tenant(id);
  for (ShardId shard = head.firstShard; shard < head.endShard(); shard++) {
    ShardLock lock(steward, shard);
    for (Reclaimer& reclaimer = lock->reclaimer;; lock.yield()) {
      const Quota quota = lock->holdings.quota(&head);
      if (quota.used <= quota.grant) break;
      const Tenant* payer = reclaimer.arbiter().chooseWithin(id, std::nullopt, true);
      if (!reclaimer.eviction().evictOne(*payer, std::nullopt, true)) break;
    }
  }
}

OwnerId Registry::open(StewardLock& steward, std::string_view name, const TenantOptions& options) {
  // Dropped tenants keep their accounts until their garbage is collected.
  continueDrops(steward);
  const OwnerId before = lookUp(name);
  if (!hasAccountsFor(commons_, before != 0 ? &commons_.tenant(before) : nullptr, options))
    finishDrops(steward);

  const OwnerId known = lookUp(name);
  checkTenant(commons_, name, known != 0 ? &commons_.tenant(known) : nullptr, options);
  if (known == 0 || options.penaltyClasses) {
    const uint32_t classes = options.penaltyClasses ? Tenant::kPenaltyClasses : 0;
    resizer_.prepareAccounts(commons_.charter.accountCount + 1 + classes);
  }
  OwnerId id = known;
  {
    const AllShardsLock all(steward);
    if (id == 0)
      id = create(steward, all, name, 0, options.maxBytes.value_or(UINT64_MAX),
                  options.isOrdered.value_or(false))
               .id;
    configure(steward, all, steward.tenant(id), options);
  }
  if (commons_.tenant(id).maxBytes != UINT64_MAX &&
      census::exactFamily(commons_, commons_.tenant(id)).bytes > commons_.tenant(id).maxBytes)
    evictDownToMax(steward, id);
  // Accounts take memory from the tiers, so a new one lowers the limits on slabs.
  if (known == 0 || options.penaltyClasses) resizer_.fitLimits(steward);
  return id;
}

void Registry::drop(const StewardLock& steward, OwnerId id) {
  if (steward.tenant(id).id != id) return;
  steward.charter().mayHaveDrops = true;
  steward.tenant(id).isDropping = true;
  steward.recountTenants();
  continueDrops(steward);
}

// A writer checks under its shard's lock that the tenant is not being dropped. So once this has
// locked each shard in turn, no more entries can arrive.
bool Registry::empty(const StewardLock& steward, const Tenant& head) const {
  commons_.dictionaries.forget(head.id);
  bool isCollected = true;
  for (ShardId shard = head.firstShard; shard < head.endShard(); shard++) {
    const ShardLock lock(steward, shard);
    if (!lock) return false;
    lock->remover.removeAll(head);
    commons_.forEachMember(head, [&](const Tenant& member) {
      lock->reclaimer.eviction().dropNotes(member);
      for (const Tier tier : kTiers)
        isCollected &= lock->slots.of(tier, member.id).garbageBytes == 0;
    });
  }
  return isCollected;
}

void Registry::continueDrops(const StewardLock& steward) {
  Charter& charter = steward.charter();
  if (!charter.mayHaveDrops) return;
  bool remains = false;
  for (const Tenant& head : commons_.accounts()) {
    if (!head.isHead() || !head.isDropping) continue;
    if (!empty(steward, head)) {
      remains = true;
      continue;
    }
    commons_.forEachMember(head, [&](const Tenant& member) {
      steward.tenant(member.id).id = 0;
      for (const Tier tier : kTiers) charter.droppedHits[tier] += member.hits(tier);
      charter.droppedMisses += member.misses();
    });
  }
  charter.mayHaveDrops = remains;
}

void Registry::finishDrops(StewardLock& steward) {
  for (continueDrops(steward); commons_.charter.mayHaveDrops; continueDrops(steward)) {
    for (ShardId shard = 0; shard < commons_.settings.shardCount; shard++, steward.yield()) {
      for (ShardLock lock(steward, shard); lock->reclaimer.garbage().collectOne();) lock.yield();
    }
  }
}

OwnerId Registry::lookUp(std::string_view name) const {
  [[maybe_unused]] const OptimisticScope optimistic;
  for (const Tenant& tenant : commons_.accounts()) {
    const OwnerId id = tenant.id;
    const bool matches = tenant.head == id && !tenant.isDropping && tenant.name() == name;
    std::atomic_thread_fence(std::memory_order_acquire);
    if (id != 0 && matches && tenant.id == id) return id;
  }
  return 0;
}

}  // namespace tiercache
