#include "engine/eviction/garbage.h"

namespace tiercache {

uint64_t Garbage::abandon(const Tenant& head) {
  uint64_t abandoned = 0;
  holdings_[head].isClearing = true;
  store_.catalog().abandon(head);
  commons_.forEachMember(head, [&](const Tenant& member) {
    holdings_[member].savedBytes = 0;
    for (const Tier tier : kTiers) {
      const uint64_t entries = holdings_[member].entries[tier];
      if (holdings_.of(member, tier).bytes == 0) continue;
      index_.setMayHoldGarbage(true);
      index_.changeAll([&] { slots_.abandon(tier, member.id); });
      holdings_.totals().deletes += entries;
      holdings_.countKeys(member, tier, -static_cast<int64_t>(entries));
      abandoned += entries;
    }
  });
  holdings_[head].isClearing = false;
  return abandoned;
}

bool Garbage::collectSlab(Tier tier) {
  const SlabId id = slots_.slabList(tier).anyGarbage();
  if (id) {
    commons_.slabs.emulateAccess(id);
    store_.prefetchSlab(id);
    slots_.forEachLive(
        id, [&](Handle handle) { store_.remove(*store_.locate(handle).slot, Removal::Deleted); });
  } else {
    store_.catalog().collectSome();
  }
  if (holdings_.view().garbageBytes() == 0) finish();
  return true;
}

// Once no garbage is left, readers can skip checking for it.
bool Garbage::finish() {
  index_.setMayHoldGarbage(false);
  return false;
}

}  // namespace tiercache
