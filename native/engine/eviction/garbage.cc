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
      holdings_.countKeys(member, tier, -static_cast<int64_t>(entries));
      abandoned += entries;
    }
  });
  return abandoned;
}

bool Garbage::collectSlab(Tier tier) {
  const SlabId id = pools_.roster(tier).anyGarbage();
  commons_.touch(tier);
  store_.prefetchSlab(id);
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
