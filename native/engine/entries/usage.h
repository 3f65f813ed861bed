// Counts what a pool uses over all its shards.
//
// No counter is shared by all writers, so an exact figure has to read a cache line of each shard.
// Decisions made on every write use rough figures instead, which are kept in the Pool. A shard
// recomputes them from all shards when its own count has changed by about 1%. Each sum starts from
// scratch, so neither a race nor a death leaves a lasting error.
#pragma once

#include "engine/entries/cache_view.h"

namespace tiercache::usage {

inline Usage inShard(const ShardView& shard, const Pool& pool, Tier tier) {
  return {shard.shardPool(pool).entries[tier], shard.slotsOf(tier, pool.number()).bytes};
}

inline Usage operator+(Usage left, Usage right) {
  return {left.entries + right.entries, left.bytes + right.bytes};
}

// With no tier given, counts both.
inline Usage inShard(const ShardView& shard, const Pool& pool, std::optional<Tier> tier) {
  if (tier) return inShard(shard, pool, *tier);
  return inShard(shard, pool, kFast) + inShard(shard, pool, kSlow);
}

inline Usage exact(const CacheView& cache, const Pool& pool,
                   std::optional<Tier> tier = std::nullopt) {
  Usage total;
  for (const ShardView& shard : cache.shardsOf(pool)) total = total + inShard(shard, pool, tier);
  return total;
}

inline Usage rough(const CacheView& cache, const Pool& pool,
                   std::optional<Tier> tier = std::nullopt) {
  if (pool.shardCount == 1) return inShard(cache.shards[pool.firstShard], pool, tier);
  const auto in = [&](Tier one) { return Usage{pool.summedEntries[one], pool.summedBytes[one]}; };
  return tier ? in(*tier) : in(kFast) + in(kSlow);
}

// Returns the pool's bytes in the fast tier, divided by its share of that tier.
inline float fastPressure(const CacheView& cache, const Pool& pool) {
  return static_cast<float>(rough(cache, pool, kFast).bytes) /
         static_cast<float>(cache.fastShareOf(pool) + 1);
}

inline void renew(const CacheView& cache, const Pool& pool) {
  for (const Tier tier : kTiers) {
    const Usage total = exact(cache, pool, tier);
    pool.summedEntries[tier] = total.entries;
    pool.summedBytes[tier] = total.bytes;
  }
}

Usage exactOfTenant(const CacheView& cache, const Tenant& tenant);

// Whether the tenant uses at most `bytes`. It reads the shards only if the rough figure is too
// close to tell.
bool tenantIsWithin(const CacheView& cache, const Tenant& tenant, uint64_t bytes);

// Counts the entries of the whole cache.
uint64_t entries(const CacheView& cache, std::optional<Tier> tier = std::nullopt);

// The sum of one ShardPool counter over the pool's shards.
uint64_t total(const CacheView& cache, const Pool& pool, Published<uint64_t> ShardPool::*counter);

// What a miss costs, hinted or measured. Zero: not known yet.
float missMillis(const CacheView& cache, const Pool& pool);

}  // namespace tiercache::usage
