#include "engine/tenancy/dumps.h"

#include "engine/index/scan_cursor.h"

namespace tiercache {

// A hit in a heap tier leaves no trace but its count.
uint64_t Dumps::activity(const Tenant& tenant) const {
  if (!tenant.isWatched) tenant.isWatched = true;
  uint64_t count = tenant.wakings;
  shards_.cache().forEachPool(
      tenant, [&](const Pool& pool) { count += pool.hits(kFast) + pool.hits(kSlow); });
  return count;
}

void Dumps::renew(const Tenant& tenant) {
  constexpr uint64_t kLeaseMicros = 60'000'000;
  tenant.dumpLease = os::nowMicros() + kLeaseMicros;
}

// With all shards locked, no write is half-way: each is in the dump or in the filter.
uint32_t Dumps::begin(PoolId id) {
  const AdminLock admin(shards_);
  Tenant& tenant = admin.poolAt(id);
  if (tenant.id != id || (tenant.isDumped && tenant.dumpLease > os::nowMicros())) return 0;
  const AllShardsLock all(admin);
  tenant.dumpTicket = tenant.dumpTicket % UINT32_MAX + 1;
  renew(tenant);
  shards_.cache().filterOf(id).clear();
  tenant.dumpedAt = shards_.cache().tagLog.now();
  tenant.isDumped = true;
  return tenant.dumpTicket;
}

uint32_t Dumps::evictSome(const Tenant& tenant, uint32_t ticket, uint32_t cursor) {
  const CacheView& cache = shards_.cache();
  ScanCursor at = ScanCursor::unpack(cursor);
  if (at.shard >= cache.settings.shardCount) return 0;
  const ShardLock lock = ShardLock::asWriter(shards_, at.shard, cache.publishedNow());
  if (!tenant.isDumped || tenant.dumpTicket != ticket) return 0;
  lock->shardPools[tenant].evictions +=
      lock->remover.removeInSegment(tenant, {}, at.fingerprint, Removal::Evicted);
  return at.pack(cache.settings.shardCount);
}

void Dumps::end(PoolId id, uint32_t ticket) {
  const AdminLock admin(shards_);
  if (admin.poolAt(id).dumpTicket == ticket) admin.poolAt(id).isDumped = false;
}

}  // namespace tiercache
