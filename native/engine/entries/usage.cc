#include "engine/entries/usage.h"

namespace tiercache::usage {

Usage exactOfTenant(const CacheView& cache, const Tenant& tenant) {
  Usage sum;
  cache.forEachPool(tenant, [&](const Pool& pool) { sum = sum + exact(cache, pool); });
  return sum;
}

bool tenantIsWithin(const CacheView& cache, const Tenant& tenant, uint64_t bytes) {
  uint64_t estimate = 0;
  uint64_t error = 0;
  cache.forEachPool(tenant, [&](const Pool& pool) {
    estimate += rough(cache, pool).bytes;
    error += uint64_t{pool.shardCount} * cache.settings.slabBytes;
  });
  // Each of the other shards may keep a recycled slot, which counts as used but is not an entry.
  bytes += uint64_t{tenant.shardCount - 1U} * cache.classes.largestSlot();
  error += estimate / 32;
  if (estimate + error <= bytes || estimate > bytes + error) return estimate <= bytes;
  return exactOfTenant(cache, tenant).bytes <= bytes;
}

uint64_t entries(const CacheView& cache, std::optional<Tier> tier) {
  uint64_t sum = 0;
  for (const ShardView& shard : cache.shards)
    sum += tier ? shard.state.totals.entries[*tier].get() : shard.state.totals.entryCount();
  return sum;
}

uint64_t total(const CacheView& cache, const Pool& pool, Published<uint64_t> ShardPool::*counter) {
  uint64_t sum = 0;
  for (const ShardView& shard : cache.shardsOf(pool)) sum += shard.shardPool(pool).*counter;
  return sum;
}

float missMillis(const CacheView& cache, const Pool& pool) {
  if (pool.hintedMissMillis != 0) return pool.hintedMissMillis;
  double millis = 0;
  double misses = 0;
  for (const ShardView& shard : cache.shardsOf(pool)) {
    const ShardPool& shardPool = shard.shardPool(pool);
    const double timed = shardPool.missesTimed;
    millis += shardPool.missMillis * timed;
    misses += timed;
  }
  return misses == 0 ? 0 : static_cast<float>(millis / misses);
}

}  // namespace tiercache::usage
