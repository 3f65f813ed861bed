#include "engine/writes/evacuator.h"

namespace tiercache {

bool Evacuator::moveOverhead(SlabId id, Tier tier) {
  const SlabUse use = slabs_[id].use;
  if (!roomMaker_.makeFreeSlab(tier, cache_.poolTable)) return false;
  // Making room may have freed the slab itself.
  if (slabs_[id].use != use) return true;

  const SlabId fresh = slabs_.acquire(tier, use, 0);
  std::memcpy(slabs_.address(fresh), slabs_.address(id), slabs_.slabBytes());
  if (use == SlabUse::Index) {
    index_.replaceSegment(id, fresh);
  } else {
    for (const Pool& pool : cache_.pools()) {
      for (PageList* pages : reclaimer_.shardPools()[pool].policyState.pageLists()) {
        pages->forEachSlab(slabs_, [&](SlabId& page) { page = page == id ? fresh : page; });
      }
    }
  }
  slabs_.release(id);
  return true;
}

// Keeps the index to half of a shrinking fast tier.
bool Evacuator::demoteIndexSegment() {
  const TierSlabs& fast = slabs_.state(kFast);
  if (!cache_.hasSlowTier() || fast.overhead <= fast.limit / 2 ||
      roomMaker_.tierForIndex() != kSlow)
    return false;
  for (uint32_t fingerprint = 0;
       fingerprint < Index::kFingerprintCount && index_.segmentCount() != 0;) {
    const Index::Span span = index_.spanOf(fingerprint);
    if (span.segment.tier() == kFast) return moveOverhead(span.segment, kSlow);
    fingerprint = span.endFingerprint;
  }
  return false;
}

bool Evacuator::demoteNodes() {
  if (!store_.secondaryIndex().crowdsFastTier() ||
      !roomMaker_.makeFreeSlab(kSlow, cache_.poolTable))
    return false;
  SlabId highest;
  slabs_.forEachAllocated(kFast, [&](SlabId id) {
    if (!highest && slabs_[id].holdsNodes()) highest = id;
  });
  if (highest) store_.evacuate(highest, kSlow);
  return true;
}

bool Evacuator::empty(SlabId id) {
  const Tier tier = id.tier();
  if (slabs_[id].isIdle() || reclaimer_.garbage().collectOne() || index_.dropIfEmpty()) return true;
  if (tier == kFast && (demoteIndexSegment() || demoteNodes())) return true;
  if (slabs_[id].use != SlabUse::Entries) {
    const bool mayChoose = slabs_[id].use == SlabUse::Index && slabs_.reserve(kFast);
    return moveOverhead(id, mayChoose ? roomMaker_.tierForIndex() : tier);
  }
  const Tier target = slabs_[id].holdsNodes() ? store_.secondaryIndex().homeTier() : tier;
  if (!roomMaker_.makeFreeSlab(target, cache_.poolTable)) return false;
  // Making room may have freed the slab, and even filled it with something else.
  if (slabs_[id].holdsNodes() || (slabs_[id].use == SlabUse::Entries && target == tier))
    store_.evacuate(id, target);
  return true;
}

bool Evacuator::vacate(SlabId id) {
  const bool madeProgress = empty(id);
  for (const Tier tier : kTiers) slabs_.returnSpares(tier, 0);
  return madeProgress;
}

}  // namespace tiercache
