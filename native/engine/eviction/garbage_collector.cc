#include "engine/eviction/garbage_collector.h"

namespace tiercache {

uint64_t GarbageCollector::abandon(const Tenant& tenant) {
  uint64_t abandoned = 0;
  shardPools_[tenant].isClearing = true;
  store_.secondaryIndex().abandon(tenant);
  cache_.forEachPool(tenant, [&](const Pool& pool) {
    shardPools_[pool].savedBytes = 0;
    for (const Tier tier : kTiers) {
      const uint64_t entries = shardPools_[pool].entries[tier];
      if (shardPools_.of(pool, tier).bytes == 0) continue;
      index_.setMayHoldGarbage(true);
      index_.changeAll([&] { slots_.abandon(tier, pool.id); });
      shardPools_.totals().deletes += entries;
      shardPools_.countKeys(pool, tier, -static_cast<int64_t>(entries));
      abandoned += entries;
    }
  });
  shardPools_[tenant].isClearing = false;
  return abandoned;
}

bool GarbageCollector::collectSlab(Tier tier) {
  const SlabId id = slots_.slabList(tier).anyGarbage();
  if (id) {
    cache_.slabs.emulateAccess(id);
    slots_.forEachLive(
        id, [&](Handle handle) { store_.remove(*store_.locate(handle).slot, Removal::Deleted); });
  } else {
    store_.secondaryIndex().collectSome();
  }
  if (shardPools_.view().garbageBytes() == 0) finish();
  return true;
}

// Once no garbage is left, readers can skip checking for it.
bool GarbageCollector::finish() {
  index_.setMayHoldGarbage(false);
  return false;
}

}  // namespace tiercache
