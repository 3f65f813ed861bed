#include "engine/engine.h"

#include <cmath>

#include "engine/recovery/verify.h"
#include "engine/tenancy/clearing.h"
#include "os/error.h"

namespace tiercache {

Engine::Engine(Region region, const CacheConfig& config)
    : region_(std::move(region)),
      cache_(region_),
      pages_(region_),
      placement_(cache_),
      shards_(region_, cache_, placement_),
      tracker_(cache_, placement_),
      lookahead_(cache_),
      reader_(shards_),
      resizer_(cache_, pages_),
      registry_(cache_, resizer_),
      trainer_(shards_, region_),
      mover_(shards_, region_.header().mover, pages_, resizer_, registry_, trainer_),
      restorer_(shards_, tracker_, mover_),
      dumps_(shards_) {
  if (region_.isNew()) registry_.createDefault(AdminLock(shards_), config);
  if (cache_.settings.background && config.background) mover_.start();
  region_.admitOthers();
}

void Engine::refuseUnknownTenant() {
  throw Error("DROPPED", "This tenant was dropped. Call cache.tenant() to make it anew.");
}

[[gnu::noinline]] bool Engine::mayServe(PoolId id, const Key& key, FoundEntry& found,
                                        uint64_t staleMicros) {
  const uint64_t micros = cache_.expiryClockMicros();
  found.isStale = found.deadline <= micros;
  if (found.deadline + found.graceMicros > micros) return found.deadline + staleMicros > micros;
  if (const ShardLock lock = ShardLock::forOneKey(shards_, key.shard, now(), Role::BestEffort))
    lock->writer.findLive(tenantFor(id), key);
  return false;
}

[[gnu::noinline]] void Engine::recordMiss(const Tenant& tenant, const Key& key) {
  const ShardView& shard = cache_.shards[key.shard];
  tracker_.countMiss(tenant);
  if (cache_.adminState.poolCount > 1) missTimer_.start(tenant, shard.shardPool(tenant), key.hash);
  if (!tenant.hasPenaltyClasses) cache_.sample(tenant, SampleKind::Read, key.hash);
  cache_.forEachPool(tenant, [&](const Pool& pool) {
    if (shard.shardPool(pool).policyState.history.lines() == 0) return;
    if (const ShardLock lock = ShardLock::forOneKey(shards_, key.shard, now(), Role::BestEffort))
      lock->reclaimer.eviction().learnFromMiss(pool, key.hash);
  });
}

[[gnu::noinline]] void Engine::simulate(const Pool& pool, const Key& key) {
  if (!cache_.shards[key.shard].shardPool(pool).policyState.miniatures.wants(key.hash)) return;
  if (const ShardLock lock = ShardLock::forOneKey(shards_, key.shard, now(), Role::BestEffort))
    lock->reclaimer.eviction().simulate(pool, key.hash);
}

// Returns the pool of the entry's penalty class. Its slab may have passed to another tenant since
// the read, and then the tenant's first pool is returned.
const Pool& Engine::penaltyPoolOf(const Tenant& tenant, const Entry& entry) const {
  [[maybe_unused]] const OptimisticScope optimistic;
  const Pool& pool = cache_.poolOf(entry.handle());
  return pool.tenantId == tenant.id ? pool : tenant;
}

PoolId Engine::openTenant(std::string_view name, const TenantOptions& options) {
  if (const PoolId known = options.changeNothing() ? registry_.lookUp(name) : 0) return known;
  deliverHits();
  AdminLock admin(shards_);
  reconfigurer_.finish(admin);
  return registry_.open(admin, name, options);
}

void Engine::dropTenant(PoolId id) {
  if (id == kDefaultTenant) {
    removeByPrefix(id, {}, false);
  } else if (id != 0) {
    registry_.drop(AdminLock(shards_), id);
    mover_.wake();
  }
}

void Engine::resize(std::array<uint64_t, 2> capacities) {
  deliverHits();
  AdminLock admin(shards_);
  reconfigurer_.finish(admin);
  for (const Tier tier : kTiers) {
    if (capacities[tier] == 0) capacities[tier] = cache_.adminState.capacity[tier];
  }
  checkCapacities(cache_, capacities);
  resizer_.resize(admin, capacities);
  mover_.wake();
}

bool Engine::reconfigure(uint32_t basis, const Reconfiguration& change,
                         std::string_view description) {
  AdminLock admin(shards_);
  const bool isMade = reconfigurer_.reconfigure(admin, basis, change, description);
  mover_.wake();
  return isMade;
}

void Engine::finishReconfiguration() {
  // Long enough for any write to end, and short enough to go on beside a stopped process.
  constexpr uint64_t kLockWaitMicros = 20'000;
  if (!reconfigurer_.isPending()) return;
  if (const AdminLock admin{shards_, kLockWaitMicros}) reconfigurer_.finish(admin);
  mover_.wake();
}

uint64_t Engine::deadlineFor(PoolId id, double ttlMillis) const {
  return deadlineAfter(cache_,
                       ttlMillis == kDefaultTtl ? tenantFor(id).ttlMillis.get() : ttlMillis);
}

void Engine::set(PoolId id, const Key& key, Value value, double ttlMillis, float cost) {
  const WriteOptions options{deadlineFor(id, ttlMillis), cost, missTimer_.stop(key.hash)};
  lookahead_.finish(id, key, value.storedBytes());
  const std::optional<Tier> takenFrom = change(id, key, [&](Shard& shard, const Tenant& tenant) {
    checkValueSize(id, value.storedBytes());
    return shard.writer.store(tracker_, tenant, key, shard.writer.findLive(tenant, key), value,
                              options);
  });
  lookahead_.noteWrite(takenFrom);
  if (takenFrom || options.deadline != kNoDeadline) mover_.afterChange(key.shard, options.deadline);
}

bool Engine::tagsChangedDuringLoad(PoolId id, const Key& key, Bytes tags) const {
  if (tags.empty()) return false;
  const std::optional<uint64_t> begunAt = cache_.shards[key.shard].leases.begunAt(key.hash);
  return begunAt && anyChangedAfter(cache_, id, tags, *begunAt);
}

std::optional<Leases::Answer> Engine::beginLoad(PoolId id, const Key& key, double leaseMillis,
                                                Bytes tags, std::optional<uint64_t> awaited,
                                                bool forces) {
  return change(
      id, key, [&](Shard& shard, const Tenant& /*tenant*/) -> std::optional<Leases::Answer> {
        if (const Slot* slot = forces ? nullptr : shard.store.find(id, key)) {
          const Entry entry = cache_.entry(Handle::fromWord(*slot));
          if (shard.store.deadlineOf(entry) > cache_.expiryClockMicros()) return std::nullopt;
        }
        if (forces || tagsChangedDuringLoad(id, key, tags)) shard.leases.revoke(key.hash);
        const Leases::Answer answer = shard.leases.acquire(
            id, key.bytes, key.hash, {microsOf(leaseMillis), cache_.tagLog.now(), awaited});
        // Either a removal by prefix sees this lease as it ends, or the loader sees all that it
        // removed.
        std::atomic_thread_fence(std::memory_order_seq_cst);
        return answer;
      });
}

void Engine::abandonLoad(const Key& key, uint64_t token) {
  ShardLock::asWriter(shards_, key.shard, now())->leases.release(key.hash, token);
}

void Engine::orphanLoads() {
  // A stopped process may hold a lock, and must not keep this thread from ending.
  constexpr uint64_t kLockWaitMicros = 20'000;
  if (!cache_.settings.shared) return;
  for (ShardId id = 0; id < cache_.settings.shardCount; id++) {
    if (cache_.shards[id].leases.isEmpty()) continue;
    try {
      const ShardLock lock = ShardLock::bestEffort(shards_, id, now(), kLockWaitMicros);
      if (lock) lock->leases.orphanOwn();
    } catch (const Contended&) {  // NOLINT(bugprone-empty-catch): those leases run out in time.
    }
  }
}

WriteOptions Engine::optionsFor(PoolId id, LoadTimes times) const {
  return {.deadline = deadlineFor(id, times.ttlMillis),
          .missMillis = static_cast<float>(times.loadMillis),
          .graceMicros = microsOf(times.graceMillis)};
}

void Engine::finishLoad(PoolId id, const Key& key, uint64_t token, std::optional<Value> value,
                        LoadTimes times) {
  const WriteOptions options = optionsFor(id, times);
  missTimer_.stop(key.hash);
  change(id, key, [&](Shard& shard, const Tenant& tenant) {
    if (value) checkValueSize(id, value->storedBytes());
    if (!shard.leases.isValid(key.hash, token)) return;
    // In this order, since a removal logs its tags for the last time before it leaves the list.
    if (value && (isBeingRemoved(cache_, id, key.bytes, value->tags) ||
                  tagsChangedDuringLoad(id, key, value->tags)))
      return shard.leases.revoke(key.hash);
    // `find` returns a stale entry too, so that the new one inherits its access history.
    Slot* slot = shard.store.find(id, key);
    if (value) {
      shard.writer.store(tracker_, tenant, key, slot, *value, options);
    } else {
      shard.writer.invalidateDump(tenant, key.hash);
      if (slot != nullptr) shard.writer.remove(*slot, key, Removal::Expired);
    }
  });
  mover_.afterChange(key.shard, options.deadline);
}

bool Engine::setUnlessChanged(PoolId id, const Key& key, Value value, LoadTimes times,
                              uint64_t since) {
  WriteOptions options = optionsFor(id, times);
  options.missMillis = missTimer_.stop(key.hash);
  const bool isStored = change(id, key, [&](Shard& shard, const Tenant& tenant) {
    checkValueSize(id, value.storedBytes());
    // In the order of `finishLoad`.
    if (isBeingRemoved(cache_, id, key.bytes, value.tags) ||
        anyChangedAfter(cache_, id, value.tags, since))
      return false;
    shard.writer.store(tracker_, tenant, key, shard.store.find(id, key), value, options);
    return true;
  });
  if (isStored) mover_.afterChange(key.shard, options.deadline);
  return isStored;
}

bool Engine::remove(PoolId id, const Key& key) {
  const bool wasThere = change(id, key, [&](Shard& shard, const Tenant& tenant) {
    shard.writer.invalidateInFlight(tenant, key.hash);
    Slot* slot = shard.writer.findLive(tenant, key);
    if (slot != nullptr) shard.writer.remove(*slot, key, Removal::Deleted);
    return slot != nullptr;
  });
  if (wasThere) mover_.afterChange(key.shard);
  return wasThere;
}

uint64_t Engine::removeByPrefix(PoolId id, Bytes prefix, bool countsExactly) {
  tenantFor(id);
  const uint64_t removed = tiercache::removeByPrefix(shards_, id, prefix, countsExactly);
  mover_.wake();
  return removed;
}

void Engine::removeByTags(PoolId id, Bytes tags) {
  tenantFor(id);
  if (changeByTags(shards_, id, tags, TagChange::Deletion)) mover_.wake();
}

// The mover may be asleep until a later deadline than those that this sets.
void Engine::expireByTags(PoolId id, Bytes tags) {
  tenantFor(id);
  changeByTags(shards_, id, tags, TagChange::Expiry);
  mover_.wake();
}

// It sweeps at once, so that a test's counts do not depend on the mover.
void Engine::setClock(double millis) {
  constexpr double kFurthestMillis = 1e15;
  constexpr uint64_t kOrigin = uint64_t{1} << 60;
  if (!cache_.settings.hasOwnClock || !(std::abs(millis) <= kFurthestMillis)) return;
  const uint64_t micros = kOrigin + std::llround(millis * 1000);
  cache_.unlocked.ownClock = micros;
  for (ShardId id = 0; id < cache_.settings.shardCount; id++) {
    if (cache_.shards[id].earliest() > micros) continue;
    for (ShardLock lock = ShardLock::asWriter(shards_, id, now());
         lock->reclaimer.reaper().sweepOne(micros);)
      lock.yield();
  }
}

void Engine::verify() {
  const AdminLock admin(shards_);
  const AllShardsLock all(admin);
  if (cache_.unlocked.needsAudit) admin.audit(all);
  for (ShardId id = 0; id < cache_.settings.shardCount; id++)
    verifyShard(cache_, all[id].slabs, all[id].slots, all[id].shardPools, all[id].store);
  const SlabAllocatorLock allocatorLock(shards_.slabAllocator(), os::kForever);
  verifyWhole(cache_);
}

}  // namespace tiercache
