#include "engine/recovery/require.h"
#include "engine/recovery/verify.h"

namespace tiercache {
namespace {

void verifySlabAllocator(const CacheView& cache, Tier tier) {
  const TierSlabs& state = cache.slabs.state(tier);
  uint32_t allocated = 0;
  uint32_t overhead = 0;
  for (const ShardView& shard : cache.shards) {
    allocated += shard.state.slabs[tier].allocated;
    overhead += shard.state.slabs[tier].overhead;
  }
  require(state.allocated == allocated && state.overhead == overhead, "a tier counts its slabs");
  // A shrinking tier lowers its limit by a slab, and then empties that slab.
  require(state.touched <= state.limit + (cache.adminState.isResizing ? 1 : 0),
          "a tier stays within its budget");
  for (uint32_t number = 0; number < std::min(state.firstFree, state.touched.get()); number++)
    require(cache.slabs.shardOf({tier, number}).has_value(), "every free slab can be found");
}

void verifyQuotas(const CacheView& cache) {
  uint64_t entries = 0;
  for (const ShardView& shard : cache.shards) entries += shard.state.entryGrant;
  require(!cache.adminState.limitsEntries() || entries == cache.adminState.maxEntries.get(),
          "the shards' quotas add up to maxEntries");
  require(usage::entries(cache) <= cache.adminState.maxEntries.get(),
          "entries stay within maxEntries");
  for (const Pool& pool : cache.pools()) {
    if (!pool.isTenant() || pool.maxBytes == UINT64_MAX) continue;
    require(usage::total(cache, pool, &ShardPool::byteGrant) == pool.maxBytes,
            "the shards' quotas add up to a tenant's max");
  }
}

}  // namespace

void verifyWhole(const CacheView& cache) {
  for (const Tier tier : kTiers) verifySlabAllocator(cache, tier);
  verifyQuotas(cache);
}

}  // namespace tiercache
