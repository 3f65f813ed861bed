#include "engine/tenancy/registry.h"

#include "engine/tenancy/bounds.h"
#include "os/error.h"

namespace tiercache {
namespace {

// A tenant keeps a partly empty slab for each size in each of its shards. To limit that waste, the
// default tenant and the first named one use all the shards, the next two use half, the next four a
// quarter, and so on. With many tenants, their writes are spread over the shards anyway. A tenant
// with a small `max` also gets few shards.
uint32_t chooseShardCount(const FixedSettings& settings, uint32_t number, uint64_t maxBytes) {
  constexpr uint32_t kTenantsInAllShards = 2;
  constexpr uint64_t kSlabsPerShard = 256;
  const uint32_t byNumber = settings.shardCount / std::bit_ceil(number / kTenantsInAllShards + 1);
  return std::max<uint64_t>(
      1, std::min<uint64_t>(byNumber, maxBytes / settings.slabBytes / kSlabsPerShard));
}

void resetCounts(ShardPool& shardPool) {
  shardPool.inserts = shardPool.evictions = 0;
  shardPool.missMillis = shardPool.demotionWarmth = shardPool.slowStartCost = 0;
  shardPool.missesTimed = 0;
  shardPool.summed = {};
  shardPool.compressionCounts = {};
}

}  // namespace

void TenantRegistry::createDefault(const AdminLock& admin, const CacheConfig& config) {
  Tenant& tenant = admin.poolAt(kDefaultTenant);
  tenant.policy = config.policy.kind;
  tenant.samples = config.policy.samples;
  tenant.ttlMillis = config.ttlMillis;
  const AllShardsLock all(admin);
  create(admin, all, "default", 0, UINT64_MAX, config.isOrdered);
  admin.recountTenants();
  admin.audit(all);
}

// The pool exists once its id is stored, which is done last. A penalty class's pool is created
// before its tenant lists it.
Pool& TenantRegistry::create(const AdminLock& admin, const AllShardsLock& all,
                             std::string_view name, PoolId tenantId, uint64_t maxBytes,
                             bool isOrdered) const {
  uint32_t number = 0;
  while (admin.poolAt(number).id != 0) number++;
  Pool& pool = admin.poolAt(number);
  const Tenant& parent = cache_.poolAt(tenantId);
  const uint32_t generation = pool.lastId / kMaxPools % (UINT32_MAX / kMaxPools) + 1;
  const PoolId id = pool.lastId = generation * kMaxPools + number;

  const uint32_t shards =
      tenantId != 0 ? parent.shardCount.get() : chooseShardCount(cache_.settings, number, maxBytes);
  pool.shardCount = shards;
  pool.firstShard = tenantId != 0 ? parent.firstShard.get()
                                  : number % (cache_.settings.shardCount / shards) * shards;

  pool.nameBytes = name.copy(pool.nameText.data(), Tenant::kMaxNameBytes);
  pool.tenantId = tenantId != 0 ? tenantId : id;
  pool.isWatched = pool.isDumped = pool.isDropping = pool.hasPenaltyClasses =
      pool.samplesAreModelled = pool.curveIsWanted = false;
  pool.dumpLease = pool.minBytes = pool.fixedBudget = pool.budget = pool.fastBudget = 0;
  pool.isOrdered = isOrdered;
  pool.createdAt = cache_.tagLog.now();
  pool.hasOwnTtl = pool.hasOwnPolicy = false;
  pool.hintedMissMillis = 0;
  pool.fastWeight = 1;
  pool.roughEntries = pool.curvePoints = 0;
  pool.maxBytes = UINT64_MAX;
  pool.sampledBelow = Tenant::kSampleAll;
  pool.ttlMillis = parent.ttlMillis;
  pool.policy = parent.policy;
  pool.samples = parent.samples;
  for (const Tier tier : kTiers) pool.summedEntries[tier] = pool.summedBytes[tier] = 0;
  for (RequestCounts& counts : pool.requests)
    counts.hits[kFast] = counts.hits[kSlow] = counts.misses = 0;
  for (ShardId shard = 0; shard < cache_.settings.shardCount; shard++) pool.lenders.remove(shard);
  for (ShardId shard = pool.firstShard; shard < pool.endShard(); shard++) {
    resetCounts(all[shard].shardPools[pool]);
    all[shard].reclaimer.eviction().restart(pool);
  }
  admin.adminState().poolCount = std::max(cache_.adminState.poolCount.get(), number + 1);
  pool.id = id;
  return pool;
}

void TenantRegistry::configure(const AdminLock& admin, const AllShardsLock& all, Tenant& tenant,
                               const TenantOptions& options) const {
  if (options.isOrdered && *options.isOrdered != tenant.isOrdered) {
    if (usage::total(cache_, tenant, &ShardPool::keys) != 0) {
      throw Error("NOT_EMPTY",
                  "`ordered` cannot change while the store has entries. Give it when the store is "
                  "made, or call clear() first.");
    }
    tenant.isOrdered = *options.isOrdered;
  }
  if (options.minBytes) tenant.minBytes = *options.minBytes;
  if (options.maxBytes && *options.maxBytes != tenant.maxBytes) {
    tenant.maxBytes = *options.maxBytes;
    admin.shareQuota(all, &tenant);
  }
  if (options.budget) tenant.fixedBudget = *options.budget;
  if (options.missMillis) tenant.hintedMissMillis = *options.missMillis;
  if (options.ttlMillis) {
    tenant.hasOwnTtl = true;
    tenant.ttlMillis = *options.ttlMillis;
  }
  if (options.penaltyClasses && !tenant.hasPenaltyClasses) {
    for (PoolId& id : tenant.classes) id = create(admin, all, {}, tenant.id, UINT64_MAX, false).id;
    tenant.hasPenaltyClasses = true;
  }
  if (!options.policy) return;
  tenant.hasOwnPolicy = true;
  setPolicy(admin, all, tenant, *options.policy);
}

void TenantRegistry::setPolicy(const AdminLock& admin, const AllShardsLock& all,
                               const Tenant& tenant, PolicyChoice policy) const {
  cache_.forEachPool(tenant, [&](const Pool& listed) {
    Pool& pool = admin.poolAt(listed.id);
    // Naming the same policy again must not cost it what it has learned.
    const bool isNew = policy.kind != pool.policy;
    if (isNew || policy.kind != PolicyKind::Dlru) pool.samples = policy.samples;
    if (!isNew) return;
    pool.samplesAreModelled = false;
    pool.policy = policy.kind;
    for (ShardId shard = pool.firstShard; shard < pool.endShard(); shard++)
      all[shard].reclaimer.eviction().restart(pool);
  });
}

void TenantRegistry::evictDownToMax(const AdminLock& admin, PoolId id) const {
  const Tenant& tenant = cache_.poolAt(id);
  for (ShardId shard = tenant.firstShard; shard < tenant.endShard(); shard++) {
    ShardLock lock(admin, shard);
    for (Reclaimer& reclaimer = lock->reclaimer;; lock.yield()) {
      const Quota quota = lock->shardPools.quota(&tenant);
      if (quota.used <= quota.grant) break;
      const Pool* victimPool = reclaimer.arbiter().chooseWithin(id, std::nullopt, true);
      if (!reclaimer.eviction().evictOne(*victimPool, std::nullopt, true)) break;
    }
  }
}

PoolId TenantRegistry::open(AdminLock& admin, std::string_view name, const TenantOptions& options) {
  // Dropped tenants keep their pools until their garbage is collected.
  continueDrops(admin);
  const PoolId before = lookUp(name);
  if (!hasPoolsFor(cache_, before != 0 ? &cache_.poolAt(before) : nullptr, options))
    finishDrops(admin);

  const PoolId known = lookUp(name);
  checkTenant(cache_, name, known != 0 ? &cache_.poolAt(known) : nullptr, options);
  if (known == 0 || options.penaltyClasses) {
    const uint32_t classes = options.penaltyClasses ? Tenant::kPenaltyClasses : 0;
    resizer_.preparePools(cache_.adminState.poolCount + 1 + classes);
  }
  PoolId id = known;
  {
    const AllShardsLock all(admin);
    if (id == 0)
      id = create(admin, all, name, 0, options.maxBytes.value_or(UINT64_MAX),
                  options.isOrdered.value_or(false))
               .id;
    configure(admin, all, admin.poolAt(id), options);
  }
  if (cache_.poolAt(id).maxBytes != UINT64_MAX &&
      usage::exactOfTenant(cache_, cache_.poolAt(id)).bytes > cache_.poolAt(id).maxBytes)
    evictDownToMax(admin, id);
  // Pools take memory from the tiers, so a new one lowers the limits on slabs.
  if (known == 0 || options.penaltyClasses) resizer_.fitLimits(admin);
  return id;
}

void TenantRegistry::drop(const AdminLock& admin, PoolId id) {
  if (admin.poolAt(id).id != id) return;
  admin.adminState().mayHaveDrops = true;
  admin.poolAt(id).isDropping = true;
  admin.recountTenants();
  continueDrops(admin);
}

// A writer checks under its shard's lock that the tenant is not being dropped. So once this has
// locked each shard in turn, no more entries can arrive.
bool TenantRegistry::removeEntries(const AdminLock& admin, const Tenant& tenant) const {
  cache_.dictionaries.forget(tenant.id);
  bool isCollected = true;
  for (ShardId shard = tenant.firstShard; shard < tenant.endShard(); shard++) {
    const ShardLock lock(admin, shard);
    if (!lock) return false;
    lock->remover.removeAll(tenant);
    cache_.forEachPool(tenant, [&](const Pool& pool) {
      lock->reclaimer.eviction().dropPolicyState(pool);
      for (const Tier tier : kTiers) isCollected &= lock->slots.of(tier, pool.id).garbageBytes == 0;
    });
  }
  return isCollected;
}

void TenantRegistry::continueDrops(const AdminLock& admin) {
  AdminState& adminState = admin.adminState();
  if (!adminState.mayHaveDrops) return;
  bool remains = false;
  for (const Tenant& tenant : cache_.pools()) {
    if (!tenant.isTenant() || !tenant.isDropping) continue;
    if (!removeEntries(admin, tenant)) {
      remains = true;
      continue;
    }
    cache_.forEachPool(tenant, [&](const Pool& pool) {
      admin.poolAt(pool.id).id = 0;
      for (const Tier tier : kTiers) adminState.droppedHits[tier] += pool.hits(tier);
      adminState.droppedMisses += pool.misses();
    });
  }
  adminState.mayHaveDrops = remains;
}

void TenantRegistry::finishDrops(AdminLock& admin) {
  for (continueDrops(admin); cache_.adminState.mayHaveDrops; continueDrops(admin)) {
    for (ShardId shard = 0; shard < cache_.settings.shardCount; shard++, admin.yield()) {
      for (ShardLock lock(admin, shard); lock->reclaimer.garbage().collectOne();) lock.yield();
    }
  }
}

PoolId TenantRegistry::lookUp(std::string_view name) const {
  [[maybe_unused]] const OptimisticScope optimistic;
  for (const Tenant& tenant : cache_.pools()) {
    const PoolId id = tenant.id;
    const bool matches = tenant.tenantId == id && !tenant.isDropping && tenant.name() == name;
    std::atomic_thread_fence(std::memory_order_acquire);
    if (id != 0 && matches && tenant.id == id) return id;
  }
  return 0;
}

}  // namespace tiercache
