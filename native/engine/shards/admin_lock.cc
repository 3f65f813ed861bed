#include "engine/shards/admin_lock.h"

#include "engine/shards/shard_lock.h"

namespace tiercache {

AdminLock::AdminLock(Shards& shards, uint64_t timeoutMicros)
    : shards_(shards), timeoutMicros_(timeoutMicros) {
  lock();
}

AdminLock::~AdminLock() {
  if (isHeld_) shards_.adminMutex_.unlock();
}

void AdminLock::lock() {
  const os::RobustMutex::Outcome outcome = shards_.adminMutex_.lock(timeoutMicros_);
  isHeld_ = outcome != os::RobustMutex::Outcome::Busy;
  if (outcome != os::RobustMutex::Outcome::Inherited) return;

  // The dead admin may have left penalty classes that their tenant does not list, or whose tenant
  // is gone. They hold no entries, so their pools are freed.
  shards_.cache_.unlocked.needsAudit = true;
  for (Pool& pool : pools()) {
    const Tenant& tenant = poolAt(pool.tenantId);
    if (!pool.isTenant() && (tenant.id != pool.tenantId || !tenant.hasPenaltyClasses)) pool.id = 0;
  }
  recountTenants();
}

void AdminLock::yield() {
  os::RobustMutex& mutex = shards_.adminMutex_;
  if (!mutex.isWanted()) return;
  mutex.unlock();
  mutex.standBack();
  lock();
}

void AdminLock::recountTenants() const {
  const CacheView& cache = shards_.cache_;
  uint32_t named = 0;
  bool hasNarrow = false;
  for (const Pool& pool : pools()) {
    named += pool.isOpen() && pool.id != kDefaultTenant ? 1 : 0;
    hasNarrow |= pool.isOpen() && pool.shardCount < cache.settings.shardCount;
  }
  adminState().namedTenants = named;
  adminState().hasNarrowTenants = hasNarrow;
  adminState().equalShare = cache.usableBytes() / std::max(named, 1U);
}

// If the shards together use more than the limit, each is granted proportionally less than it uses,
// and must evict the difference.
void AdminLock::shareQuota(const AllShardsLock& all, const Tenant* tenant) const {
  const Tenant& range = tenant != nullptr ? *tenant : poolAt(kDefaultTenant);
  const uint64_t limit =
      tenant != nullptr ? tenant->maxBytes.get() : shards_.cache_.adminState.maxEntries.get();
  uint64_t used = 0;
  for (ShardId id = range.firstShard; id < range.endShard(); id++)
    used += all[id].shardPools.quota(tenant).used;

  uint64_t left = limit;
  for (ShardId id = range.firstShard; id < range.endShard(); id++) {
    const Quota quota = all[id].shardPools.quota(tenant);
    const uint64_t share =
        used <= limit ? quota.used + (limit - used) / range.shardCount
                      : static_cast<uint64_t>(static_cast<__uint128_t>(quota.used) * limit / used);
    quota.grant = id + 1 == range.endShard() ? left : share;
    left -= quota.grant;
    quota.advertise(id);
  }
}

void AdminLock::audit(const AllShardsLock& all) const {
  const CacheView& cache = shards_.cache_;
  for (const Tier tier : kTiers) {
    uint32_t overhead = 0;
    for (const ShardView& shard : cache.shards) overhead += shard.state.slabs[tier].overhead;
    *shards_.overheads_[tier] = overhead;
  }
  if (cache.adminState.limitsEntries()) shareQuota(all, nullptr);
  for (const Pool& pool : pools()) {
    if (pool.id != 0) usage::renew(cache, pool);
    if (pool.isTenant() && pool.maxBytes != UINT64_MAX) shareQuota(all, &pool);
  }
  cache.unlocked.needsAudit = false;
}

void AdminLock::auditIfNeeded() const {
  if (!shards_.cache_.unlocked.needsAudit) return;
  if (const AllShardsLock all{*this}) audit(all);
}

}  // namespace tiercache
