#include "engine/eviction/expiry.h"

namespace tiercache {

bool Expiry::sweepOne(uint64_t now) {
  for (const Tier tier : kTiers) {
    const std::optional<uint32_t> due = core_.deadlines[tier].findDue(now);
    if (!due) continue;

    const SlabId id(tier, *due);
    const Slab& slab = core_.slabs[id];
    uint64_t soonest = kNoDeadline;
    if (slab.holdsHeads()) {
      core_.touch(tier);
      core_.pools.forEachLive(id, [&](Handle handle) { prefetch(core_.slabs.address(handle)); });
      core_.pools.forEachLive(id, [&](Handle handle) {
        const uint64_t deadline = core_.entry(handle).keptUntil();
        if (deadline <= now) {
          const Located located = store_.locate(handle);
          core_.sample(core_.ownerOf(handle), SampleKind::Delete, located.hash);
          store_.remove(*located.slot, Removal::Expired);
        } else {
          soonest = std::min(soonest, deadline);
        }
      });
    }
    core_.deadlines[tier].postpone(*due, soonest);
    return true;
  }
  return false;
}

bool Expiry::reclaim() {
  // A slab is due in vain when its expiring entries were renewed. This bounds one call's share of
  // such sweeps to a few milliseconds.
  const uint32_t mostSweeps = (32 << 20) / core_.settings.slabBytes;
  if (earliest() == kNoDeadline) return false;
  const uint64_t now = os::nowMicros();
  const uint64_t before = core_.header.totals.expirations;
  for (uint32_t sweeps = 0; sweeps < mostSweeps && sweepOne(now); sweeps++) {
    if (core_.header.totals.expirations != before) return true;
  }
  return false;
}

}  // namespace tiercache
