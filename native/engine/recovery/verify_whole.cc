#include "engine/recovery/require.h"
#include "engine/recovery/verify.h"

namespace tiercache {
namespace {

void verifySlabAllocator(const Commons& commons, Tier tier) {
  const TierSlabs& state = commons.slabs.state(tier);
  uint32_t allocated = 0;
  uint32_t overhead = 0;
  for (const ShardView& shard : commons.shards) {
    allocated += shard.state.slabs[tier].allocated;
    overhead += shard.state.slabs[tier].overhead;
  }
  require(state.allocated == allocated && state.overhead == overhead, "a tier counts its slabs");
  // A shrinking tier lowers its limit by a slab, and then empties that slab.
  require(state.touched <= state.limit + (commons.charter.isResizing ? 1 : 0),
          "a tier stays within its budget");
  for (uint32_t number = 0; number < std::min(state.firstFree, state.touched.get()); number++)
    require(commons.slabs.shardOf({tier, number}).has_value(), "every free slab can be found");
}

void verifyQuotas(const Commons& commons) {
  uint64_t entries = 0;
  for (const ShardView& shard : commons.shards) entries += shard.state.entryGrant;
  require(!commons.charter.limitsEntries() || entries == commons.charter.maxEntries.get(),
          "the shards' quotas add up to maxEntries");
  require(usage::entries(commons) <= commons.charter.maxEntries.get(),
          "entries stay within maxEntries");
  for (const Tenant& tenant : commons.pools()) {
    if (!tenant.isTenant() || tenant.maxBytes == UINT64_MAX) continue;
    require(usage::total(commons, tenant, &ShardPool::byteGrant) == tenant.maxBytes,
            "the shards' quotas add up to a tenant's max");
  }
}

}  // namespace

void verifyWhole(const Commons& commons) {
  for (const Tier tier : kTiers) verifySlabAllocator(commons, tier);
  verifyQuotas(commons);
}

}  // namespace tiercache
