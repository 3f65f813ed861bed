#include "engine/writes/room_maker.h"

#include "os/error.h"

namespace tiercache {
namespace {

// A write demotes or evicts this many entries before it settles for the slow tier or a larger slot.
constexpr uint32_t kMaxAttempts = 16;

}  // namespace

void RoomMaker::refuseForLackOfRoom() {
  throw Error("NO_ROOM", "The cache has no memory left that it may take for this entry.");
}

// A cache that is cleared and filled again should not take new memory while the old lies unused.
void RoomMaker::reuseGarbage(Tier tier, const Pool& pool, Footprint footprint) {
  const bool hasSlot = slots_.of(tier, pool.id).classes[footprint.headClass].freeSlots != 0;
  if ((!hasSlot || footprint.pieces != 0) && slabs_.own(tier).spare == 0)
    reclaimer_.garbage().collectOne(tier);
}

// Freeing a slab for another size class can take hundreds of evictions. So while the mover has no
// slab ready, each write evicts as many bytes as it stores, and no single write pays for the whole
// slab. A sharded cache evicts for several writes at a time, since the next write may run on a core
// that has none of the shard's cache lines.
void RoomMaker::evictAhead(uint64_t bytes) {
  if (!cache_.settings.background || slabs_.freeCount(kSlow) != 0) return;
  if (!needsEviction(cache_, shardPools_.view().state)) return;
  if (slots_.findSlabToCompact(kFast) || slots_.findSlabToCompact(kSlow)) return;
  const uint64_t batch = cache_.isSharded() ? slabs_.slabBytes() / 4 : 0;
  const uint64_t goal = slots_.freeBytes() + std::max(bytes, batch);
  for (uint64_t steps = std::max(bytes, batch) / SizeClasses::kSmallestSlot + 1;
       steps > 0 && slots_.freeBytes() < goal && freeSomething(nullptr); steps--) {
  }
}

bool RoomMaker::useLargerSlot(Tier tier, PoolId pool, Footprint& footprint) {
  const SizeClasses& classes = cache_.classes;
  const uint32_t limit = 2 * classes.slotBytes(footprint.headClass);
  for (Footprint larger = footprint; larger.headClass++ < classes.largestClass() &&
                                     classes.slotBytes(larger.headClass) <= limit;) {
    if (!slots_.fits(tier, pool, larger)) continue;
    footprint = larger;
    return true;
  }
  return false;
}

// The larger tier accepts any legal value. The smaller accepts none above an eighth of its size.
bool RoomMaker::acceptsSize(Tier tier, uint64_t bytes) const {
  const uint64_t capacity = cache_.adminState.capacity[tier];
  return capacity >= cache_.adminState.capacity[otherTier(tier)] || bytes <= capacity / 8;
}

Destination RoomMaker::makeRoomSlowPath(const Pool& pool, NewEntry& entry, Tier preferred,
                                        bool isKnownHot) {
  const EntryHeader header = entry.plain();
  if (!acceptsSize(preferred, header.payloadBytes())) preferred = otherTier(preferred);
  Destination first{preferred, store_.footprint(entry.headerIn(preferred), preferred, pool)};
  const Tier other = otherTier(preferred);
  const bool hasChoice = acceptsSize(other, header.payloadBytes());

  if (preferred == kFast && cache_.hasSlowTier()) {
    // Where the mover can promote it later, no write waits for a demotion.
    const bool leavesItToMover = !isKnownHot && cache_.settings.background &&
                                 cache_.settings.placement == PlacementKind::Auto;
    const uint32_t maxDemotions = !hasChoice ? UINT32_MAX : leavesItToMover ? 0 : kMaxAttempts;
    for (uint32_t demoted = 0; demoted < maxDemotions; demoted++) {
      if (reclaimer_.fitsOnceCompacted(kFast, pool.id, first.footprint)) break;
      if (!demoteOne() && !(cache_.settings.ablations.cascades && freeSomething(&pool, kSlow)))
        break;
    }
  }
  // The second destination may need the value compressed, so it is computed only if needed.
  if (reclaimer_.fitsOnceCompacted(first.tier, pool.id, first.footprint)) return first;
  Destination second{
      other, hasChoice ? store_.footprint(entry.headerIn(other), other, pool) : Footprint{}};
  bool isExhausted = false;
  for (uint32_t freed = 0;; freed++) {
    for (Destination* destination : {&first, &second}) {
      if (destination == &second && !hasChoice) break;
      if (reclaimer_.fitsOnceCompacted(destination->tier, pool.id, destination->footprint))
        return *destination;
      const bool triesLargerSlot = freed != 0 && freed % kMaxAttempts == 0;
      if (triesLargerSlot && useLargerSlot(destination->tier, pool.id, destination->footprint))
        return *destination;
    }
    // The write is refused only after one more check for room, since there may be nothing to evict
    // because another thread has freed everything.
    if (isExhausted) refuseForLackOfRoom();
    const bool mustBeFirst = !hasChoice && cache_.hasSlowTier();
    isExhausted = !freeSomething(&pool, mustBeFirst ? std::optional(first.tier) : std::nullopt);
  }
}

bool RoomMaker::evictFairly(const Pool* writerPool, std::optional<Tier> tier,
                            EvictionReason reason) {
  Arbiter& arbiter = reclaimer_.arbiter();
  const Pool* victimPool = arbiter.chooseForEviction(tier);
  if (victimPool == nullptr && tier) {
    // Every tenant in that tier is within its `min`, so their entries move to the other tier, where
    // other tenants can be evicted to make room.
    if (*tier == kFast ? demoteOne() : balancer_.promoteAny()) return true;
    victimPool = arbiter.chooseForEviction(std::nullopt);
    if (victimPool != nullptr) tier.reset();
  }
  if (victimPool == nullptr && writerPool != nullptr)
    victimPool = arbiter.chooseWithin(writerPool->tenantId, tier);
  return victimPool != nullptr && balancer_.evict(*victimPool, tier, reason);
}

// The last resort, which ignores `min`. Other writers may hold the shards that this needs, so an
// ordinary writer throws Contended and retries as the admin, which may wait for them.
bool RoomMaker::evictAnything(const Pool& writerPool, std::optional<Tier> tier,
                              EvictionReason reason) {
  if (cache_.isSharded()) {
    if (context_.role == Role::Writer) throw Contended{};
    context_.wasRefused = false;
    if (balancer_.reclaimFromAllShards() || evictFairly(&writerPool, tier, reason)) return true;
    if (context_.wasRefused) throw Contended{};
  }
  const Pool* victimPool = reclaimer_.arbiter().chooseLastResort(tier);
  return victimPool != nullptr && balancer_.evict(*victimPool, tier, reason);
}

bool RoomMaker::freeSomething(const Pool* writerPool, std::optional<Tier> tier) {
  if (reclaimer_.freeWithoutLoss() || balancer_.takeIdleMemory()) return true;
  const EvictionReason reason{.isForWrite = writerPool != nullptr};
  return evictFairly(writerPool, tier, reason) ||
         (writerPool != nullptr && evictAnything(*writerPool, tier, reason));
}

void RoomMaker::makeRoomInCount(const Pool& writerPool) {
  const EvictionReason reason{.isForWrite = true, .isForQuota = true};
  while (shardPools_.quota(nullptr).spare() == 0) {
    if (balancer_.borrow(nullptr, 1, false) || reclaimer_.reaper().reclaim() ||
        evictFairly(&writerPool, std::nullopt, reason) || balancer_.borrow(nullptr, 1, true))
      continue;
    evictAnything(writerPool, std::nullopt, reason);
  }
}

bool RoomMaker::makeRoomInMax(const Tenant& tenant, uint64_t wanted) {
  if (balancer_.borrow(&tenant, wanted, false) || reclaimer_.reaper().reclaim(&tenant)) return true;
  const Pool* victimPool = reclaimer_.arbiter().chooseWithin(tenant.id);
  const EvictionReason reason{.isForWrite = true, .isForQuota = true, .quotaTenant = &tenant};
  if (victimPool != nullptr && balancer_.evict(*victimPool, std::nullopt, reason)) return true;
  if (balancer_.borrow(&tenant, wanted, true)) return true;
  cache_.forEachPool(tenant, [&](const Pool& pool) { usage::renew(cache_, pool); });
  return shardPools_.quota(&tenant).grant < tenant.maxBytes;
}

// The index may take half of the fast tier. Beyond that it grows into the slow tier, which costs
// less than displacing more entries.
Tier RoomMaker::tierForIndex() const {
  const auto isCrowded = [&](Tier tier) {
    return slabs_.state(tier).overhead >= slabs_.state(tier).limit / 2;
  };
  return isCrowded(kFast) && !isCrowded(kSlow) ? kSlow : kFast;
}

bool RoomMaker::freeTowardsSlab(Tier tier, const Pool* writerPool) {
  return reclaimer_.compact(tier) || (tier == kFast && cache_.hasSlowTier() && demoteOne()) ||
         freeSomething(writerPool, tier == kSlow ? std::optional(kSlow) : std::nullopt);
}

bool RoomMaker::makeFreeSlab(Tier tier, const Pool* writerPool) {
  while (!slabs_.reserve(tier)) {
    if (!freeTowardsSlab(tier, writerPool)) return slabs_.reserve(tier);
  }
  return true;
}

bool RoomMaker::fitsNodes(Tier tier, const Tenant& tenant, const SecondaryIndex::Need& need,
                          const Pool& pool, const Destination& entry) {
  uint32_t slabs = 0;
  for (size_t kind = 0; kind < need.ofKind.size(); kind++)
    slabs += slots_.slabsFor(tier, tenant.id, SizeClasses::kFirstNode + kind, need.ofKind[kind]);
  if (slabs == 0) return true;
  const uint32_t forEntry =
      entry.tier == tier ? slots_.slabsFor(tier, pool.id, entry.footprint) : 0;
  return slabs_.reserve(tier, std::min(slabs, need.nodes) + forEntry);
}

Slot& RoomMaker::makeVacancy(const Pool& pool, Probe probe) {
  // Cleared entries with this probe go first, or a key that is repeatedly set and cleared would
  // fill its buckets with garbage.
  while (index_.mayHoldGarbage()) {
    Slot* stale = index_.find(probe, [&](Handle handle) { return store_.isGarbage(handle); });
    if (stale == nullptr) break;
    store_.remove(*stale, Removal::Deleted);
  }
  for (;;) {
    if (Slot* slot = index_.vacancy(probe)) return *slot;
    if (!index_.canGrow(probe.fingerprint)) {
      store_.remove(index_.firstSlot(probe), Removal::Evicted);
      continue;
    }
    const Tier tier = tierForIndex();
    if (!makeFreeSlab(tier, &pool)) refuseForLackOfRoom();
    index_.grow(probe.fingerprint, slabs_.acquire(tier, SlabUse::Index, 0));
  }
}

void RoomMaker::promote(uint64_t hash) {
  std::optional<Located> located = store_.findByHash(hash);
  if (!located || located->entry.handle().tier() == kFast) return;
  const EntryHeader header = store_.prepareMove(located->entry, kFast);
  if (!acceptsSize(kFast, header.payloadBytes())) return;

  const Pool& pool = cache_.poolOf(located->entry.handle());
  const Footprint footprint = store_.footprint(header, kFast, pool);
  // No eviction makes room for a value that is within its tenant's `max` only while it is
  // compressed.
  if (slots_.bytesOf(footprint) > cache_.poolAt(pool.tenantId).maxBytes) return;
  if (!slots_.fits(kFast, pool.id, footprint)) {
    // When both tiers are full, a promotion needs some free room in the slow tier to demote into.
    // Later promotions reuse that room. Only whole slabs count, as free slots may all be of other
    // sizes.
    const auto hasRoomToDemote = [&] { return slabs_.freeCount(kSlow) >= 2; };
    for (uint32_t steps = 0; !reclaimer_.fitsOnceCompacted(kFast, pool.id, footprint); steps++) {
      if (steps >= kMaxAttempts + footprint.pieces) return;
      if (!demoteOne() && (hasRoomToDemote() || !freeSomething(nullptr))) return;
    }
    located = store_.findByHash(hash);
    if (!located) return;
  }
  // Decompressing makes it larger, and its tenant pays for that as for a write.
  for (uint32_t steps = 0;
       const uint64_t excess = store_.excessAfterMove(located->entry, footprint); steps++) {
    if (steps >= kMaxAttempts + footprint.pieces ||
        !makeRoomInMax(cache_.poolAt(pool.tenantId), excess))
      return;
    located = store_.findByHash(hash);
    if (!located || !slots_.fits(kFast, pool.id, footprint)) return;
  }
  if (store_.moveToTier(*located, kFast, header, footprint)) shardPools_.totals().promotions += 1;
}

}  // namespace tiercache
