#include "engine/eviction/reaper.h"

namespace tiercache {

bool Reaper::sweepOne(uint64_t now) {
  for (const Tier tier : kTiers) {
    SlabList& slabList = slots_.slabList(tier);
    const SlabId id = slabList.findDue(now);
    if (!id) continue;

    // A slab of garbage is skipped, because the GarbageCollector frees it.
    uint64_t earliestDeadline = kNoDeadline;
    if (!slots_.isGarbage(id)) {
      cache_.slabs.emulateAccess(id);
      slots_.forEachLive(id, [&](Handle handle) {
        const uint64_t deadline = cache_.entry(handle).keptUntil();
        if (deadline <= now) {
          const Located located = store_.locate(handle);
          cache_.sample(cache_.poolOf(handle), SampleKind::Delete, located.hash);
          store_.remove(*located.slot, Removal::Expired);
        } else {
          earliestDeadline = std::min(earliestDeadline, deadline);
        }
      });
    }
    if (cache_.slabs[id].use == SlabUse::Entries) slabList.postpone(id, earliestDeadline);
    return true;
  }
  return false;
}

bool Reaper::reclaim(const Tenant* quotaTenant) {
  // A due slab may have nothing to expire, if its entries were overwritten or given later
  // deadlines. This limit keeps one call from spending more than a few milliseconds on such slabs.
  const uint32_t mostSweeps = (32 << 20) / cache_.settings.slabBytes;
  if (tags_.freeSome(quotaTenant)) return true;
  if (shardPools_.view().earliest() == kNoDeadline) return false;
  const uint64_t now = cache_.expiryClockMicros();
  const uint64_t before = shardPools_.totals().expirations;
  for (uint32_t sweeps = 0; sweeps < mostSweeps && sweepOne(now); sweeps++) {
    if (shardPools_.totals().expirations != before) return true;
  }
  return false;
}

}  // namespace tiercache
