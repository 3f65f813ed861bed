#include "engine/writes/space.h"

#include "os/error.h"

namespace tiercache {
namespace {

constexpr uint32_t kDemotionSamples = 16;

// One write does this much inline before it settles for the slow tier, or for a larger slot.
constexpr uint32_t kPatience = 16;

[[noreturn]] void refuseForLackOfRoom() {
  throw Error("NO_ROOM", "The cache has no memory left that it may take for this entry.");
}

}  // namespace

double Space::freeShare(Tier tier) const {
  return static_cast<double>(core_.pools.freeBytes(tier)) /
         static_cast<double>(core_.usableBytes(tier));
}

double Space::freeShare() const {
  return static_cast<double>(core_.pools.freeBytes()) /
         static_cast<double>(core_.usableBytes(kFast) + core_.usableBytes(kSlow));
}

// A slab for another size can take hundreds of evictions. While the mover is too far behind to have
// one ready, each write evicts its own weight, so that none of them pays for the whole slab.
void Space::evictAhead(uint64_t bytes) {
  Pools& pools = core_.pools;
  if (!core_.settings.background || core_.slabs.freeCount(kSlow) != 0) return;
  if (pools.findSpareSlab(kFast) || pools.findSpareSlab(kSlow)) return;
  const uint64_t goal = pools.freeBytes() + bytes;
  while (pools.freeBytes() < goal && needsEviction() && freeSomething(nullptr)) {
  }
}

bool Space::compact(Tier tier) {
  const SlabId spare = core_.pools.findSpareSlab(tier);
  if (spare) store_.evacuate(spare);
  return static_cast<bool>(spare);
}

bool Space::fitsOnceCompacted(Tier tier, OwnerId owner, Footprint footprint) {
  while (!core_.pools.fits(tier, owner, footprint)) {
    if (!compact(tier)) return false;
  }
  return true;
}

bool Space::borrowLargerSlot(Tier tier, OwnerId owner, Footprint& footprint) const {
  const SizeClasses& classes = core_.pools.classes();
  const uint32_t limit = 2 * classes.slotBytes(footprint.head);
  for (Footprint larger = footprint;
       larger.head++ < classes.largestClass() && classes.slotBytes(larger.head) <= limit;) {
    if (!core_.pools.fits(tier, owner, larger)) continue;
    footprint = larger;
    return true;
  }
  return false;
}

// The larger tier takes every legal value. The other takes none that would flush much of it.
bool Space::suits(Tier tier, uint64_t bytes) const {
  const uint64_t capacity = core_.header.capacity[tier];
  return capacity >= core_.header.capacity[otherTier(tier)] || bytes <= capacity / 8;
}

Spot Space::clearRoom(Tenant& owner, Shape shape, Tier preferred) {
  if (!suits(preferred, shape.payloadBytes())) preferred = otherTier(preferred);
  Spot first{preferred, store_.footprint(shape, preferred, owner.id)};
  Spot second{otherTier(preferred), store_.footprint(shape, otherTier(preferred), owner.id)};
  const bool hasChoice = suits(second.tier, shape.payloadBytes());

  if (preferred == kFast && core_.hasSlowTier()) {
    const uint32_t patience = hasChoice ? kPatience : UINT32_MAX;
    for (uint32_t demoted = 0; demoted < patience; demoted++) {
      if (fitsOnceCompacted(kFast, owner.id, first.footprint)) break;
      if (!demoteOne() && !(core_.settings.ablations.cascades && freeSomething(&owner, kSlow)))
        break;
    }
  }
  for (uint32_t freed = 0;; freed++) {
    for (Spot* spot : {&first, &second}) {
      if (spot == &second && !hasChoice) break;
      if (fitsOnceCompacted(spot->tier, owner.id, spot->footprint)) return *spot;
      const bool isImpatient = freed != 0 && freed % kPatience == 0;
      if (isImpatient && borrowLargerSlot(spot->tier, owner.id, spot->footprint)) return *spot;
    }
    const bool mustBeFirst = !hasChoice && core_.hasSlowTier();
    if (!freeSomething(&owner, mustBeFirst ? std::optional(first.tier) : std::nullopt)) {
      refuseForLackOfRoom();
    }
  }
}

bool Space::freeSomething(Tenant* writer, std::optional<Tier> tier) {
  if (expiry_.reclaim()) return true;
  if (core_.index.isSparse(core_.header.totals.entryCount()) && core_.index.merge()) return true;
  Tenant* payer = arbiter_.chooseForEviction(tier);
  if (payer == nullptr && tier) {
    // All in that tier are within their minimums, so they move over, and others make room there.
    if (moveOut(*tier)) return true;
    payer = arbiter_.chooseForEviction(std::nullopt);
    if (payer != nullptr) tier.reset();
  }
  if (payer == nullptr && writer != nullptr) payer = arbiter_.chooseLastResort(*writer, tier);
  return payer != nullptr && eviction_.evictOne(*payer, tier, writer != nullptr);
}

bool Space::moveOut(Tier tier) {
  if (tier == kFast) return demoteOne();
  Sample sample;
  sampler_.draw({nullptr, kSlow}, 1, sample);
  if (sample.count == 0) return false;
  const Handle handle = sample.handles[0];
  const OwnerId owner = core_.ownerOf(handle).id;
  const Footprint footprint = store_.footprint(core_.entry(handle).shape(), kFast, owner);
  if (!fitsOnceCompacted(kFast, owner, footprint)) return false;
  store_.moveToTier(store_.locate(handle), kFast, footprint);
  core_.header.totals.promotions += 1;
  return true;
}

bool Space::evictWithin(Tenant& head) {
  Tenant* payer = arbiter_.chooseWithin(head);
  return payer != nullptr && eviction_.evictOne(*payer, std::nullopt, true);
}

// The index may take half of the fast tier. Past that, it is better slow than evicting.
Tier Space::tierForIndex() const {
  const auto isCrowded = [&](Tier tier) {
    return core_.slabs.state(tier).overhead >= core_.slabs.state(tier).limit / 2;
  };
  return isCrowded(kFast) && !isCrowded(kSlow) ? kSlow : kFast;
}

bool Space::makeFreeSlab(Tier tier, Tenant* writer) {
  while (core_.slabs.freeCount(tier) == 0) {
    if (compact(tier) || (tier == kFast && core_.hasSlowTier() && demoteOne())) continue;
    if (!freeSomething(writer, tier == kSlow ? std::optional(kSlow) : std::nullopt)) return false;
  }
  return true;
}

Slot& Space::makeVacancy(Tenant& owner, Probe probe) {
  Index& index = core_.index;
  for (;;) {
    if (Slot* slot = index.vacancy(probe)) return *slot;
    if (!index.canSplit(probe.tag)) {
      store_.remove(index.firstSlot(probe), Removal::Evicted);
      continue;
    }
    const Tier tier = tierForIndex();
    if (!makeFreeSlab(tier, &owner)) refuseForLackOfRoom();
    index.split(probe.tag, core_.slabs.acquire(tier, SlabUse::Index, 0));
  }
}

bool Space::demoteOne(uint64_t now) {
  if (core_.pools.freeBytes(kSlow) < core_.settings.slabBytes) return false;
  Sample sample;
  sampler_.draw({.owner = arbiter_.chooseForDemotion(), .tier = kFast}, kDemotionSamples, sample);
  Handle coldest;
  float lowest = 0;
  for (const Handle handle : sample) {
    const float warmth =
        placement_.warmth(core_.ownerOf(handle), core_.access(core_.entry(handle)), now);
    if (coldest && warmth >= lowest) continue;
    coldest = handle;
    lowest = warmth;
  }
  if (!coldest) return false;

  const OwnerId owner = core_.ownerOf(coldest).id;
  const Footprint footprint = store_.footprint(core_.entry(coldest).shape(), kSlow, owner);
  if (core_.pools.bytesOf(footprint) > core_.pools.freeBytes(kSlow)) return false;
  if (!fitsOnceCompacted(kSlow, owner, footprint)) return false;

  const Located located = store_.locate(coldest);
  Access access = core_.access(located.entry);
  placement_.recordDemotion(core_.ownerOf(coldest), access, lowest, now);
  located.entry.accessWord().store(core_.word(access), std::memory_order_relaxed);
  store_.moveToTier(located, kSlow, footprint);
  core_.header.totals.demotions += 1;
  return true;
}

void Space::promote(uint64_t hash) {
  std::optional<Located> located = store_.findByHash(hash);
  if (!located || located->entry.handle().tier() == kFast) return;
  const Shape shape = located->entry.shape();
  if (!suits(kFast, shape.payloadBytes())) return;

  const OwnerId owner = core_.ownerOf(located->entry.handle()).id;
  const Footprint footprint = store_.footprint(shape, kFast, owner);
  if (!core_.pools.fits(kFast, owner, footprint)) {
    // With both tiers full, the exchange needs a small gap. It stays open for later exchanges.
    // Only whole slabs count: free slots may all be of other sizes.
    const auto hasGap = [&] { return core_.slabs.freeCount(kSlow) >= 2; };
    for (uint32_t steps = 0; !fitsOnceCompacted(kFast, owner, footprint); steps++) {
      if (steps >= kPatience + footprint.pieces) return;
      if (!demoteOne() && (hasGap() || !freeSomething(nullptr))) return;
    }
    located = store_.findByHash(hash);
    if (!located) return;
  }
  store_.moveToTier(*located, kFast, footprint);
  core_.header.totals.promotions += 1;
}

}  // namespace tiercache
