#include "engine/shards/steward_lock.h"

#include "engine/shards/shard_lock.h"

namespace tiercache {

StewardLock::StewardLock(Shards& shards, uint64_t timeoutMicros)
    : shards_(shards), timeoutMicros_(timeoutMicros) {
  lock();
}

StewardLock::~StewardLock() {
  if (isHeld_) shards_.stewardMutex_.unlock();
}

void StewardLock::lock() {
  const os::RobustMutex::Outcome outcome = shards_.stewardMutex_.lock(timeoutMicros_);
  isHeld_ = outcome != os::RobustMutex::Outcome::Busy;
  if (outcome != os::RobustMutex::Outcome::Inherited) return;

  // The dead steward may have left penalty classes that their head does not list, or whose head is
  // gone. They hold no entries, so their pools are freed.
  shards_.commons_.gauges.needsAudit = true;
  for (Pool& pool : pools()) {
    const Tenant& tenant = poolAt(pool.tenantId);
    if (!pool.isTenant() && (tenant.id != pool.tenantId || !tenant.hasPenaltyClasses)) pool.id = 0;
  }
  recountTenants();
}

void StewardLock::yield() {
  os::RobustMutex& mutex = shards_.stewardMutex_;
  if (!mutex.isWanted()) return;
  mutex.unlock();
  mutex.standBack();
  lock();
}

void StewardLock::recountTenants() const {
  const Commons& commons = shards_.commons_;
  uint32_t named = 0;
  bool hasNarrow = false;
  for (const Pool& pool : pools()) {
    named += pool.isOpen() && pool.id != kDefaultTenant ? 1 : 0;
    hasNarrow |= pool.isOpen() && pool.shardCount < commons.settings.shardCount;
  }
  charter().namedTenants = named;
  charter().hasNarrowTenants = hasNarrow;
  charter().equalShare = commons.usableBytes() / std::max(named, 1U);
}

// If the shards together use more than the limit, each is granted proportionally less than it uses,
// and must evict the difference.
void StewardLock::shareQuota(const AllShardsLock& all, const Tenant* tenant) const {
  const Tenant& range = tenant != nullptr ? *tenant : poolAt(kDefaultTenant);
  const uint64_t limit =
      tenant != nullptr ? tenant->maxBytes.get() : shards_.commons_.charter.maxEntries.get();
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

void StewardLock::audit(const AllShardsLock& all) const {
  const Commons& commons = shards_.commons_;
  for (const Tier tier : kTiers) {
    uint32_t overhead = 0;
    for (const ShardView& shard : commons.shards) overhead += shard.state.slabs[tier].overhead;
    *shards_.overheads_[tier] = overhead;
  }
  if (commons.charter.limitsEntries()) shareQuota(all, nullptr);
  for (const Pool& pool : pools()) {
    if (pool.id != 0) usage::renew(commons, pool);
    if (pool.isTenant() && pool.maxBytes != UINT64_MAX) shareQuota(all, &pool);
  }
  commons.gauges.needsAudit = false;
}

void StewardLock::auditIfNeeded() const {
  if (!shards_.commons_.gauges.needsAudit) return;
  if (const AllShardsLock all{*this}) audit(all);
}

}  // namespace tiercache
