#include "engine/eviction/garbage.h"

namespace tiercache {

uint64_t Garbage::abandon(const Tenant& head) {
  uint64_t abandoned = 0;
  commons_.forEachMember(head, [&](const Tenant& member) {
    for (const Tier tier : kTiers) {
      const uint64_t entries = holdings_[member].entries[tier];
      if (entries == 0) continue;
      index_.setMayHoldGarbage(true);
      pools_.abandon(tier, member.id);
      holdings_.totals().deletes += entries;
      holdings_.count(member, tier, -static_cast<int64_t>(entries));
      abandoned += entries;
    }
  });
  return abandoned;
}

// The entries and then their buckets are asked for together, so that the cache misses overlap.
bool Garbage::collectSlab(Tier tier) {
  const SlabId id = pools_.roster(tier).anyGarbage();
  commons_.touch(tier);
  pools_.forEachLive(id, [&](Handle handle) { prefetch(commons_.slabs.address(handle) + 8); });
  pools_.forEachLive(id, [&](Handle handle) {
    index_.prefetchBuckets(index_.probe(store_.hashOf(commons_.entry(handle))));
  });
  pools_.forEachLive(
      id, [&](Handle handle) { store_.remove(*store_.locate(handle).slot, Removal::Deleted); });
  if (holdings_.view().garbageBytes() == 0) finish();
  return true;
}

// Spares readers the question from now on.
bool Garbage::finish() {
  index_.setMayHoldGarbage(false);
  return false;
}

}  // namespace tiercache
