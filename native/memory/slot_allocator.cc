#include "memory/slot_allocator.h"

namespace tiercache {

SlotAllocator::SlotAllocator(Slabs& slabs, const SizeClasses& classes,
                             const std::array<SlotsView, 2>& views)
    : slabs_(slabs),
      classes_(classes),
      views_(views),
      slabLists_{SlabList(slabs, views[kFast].slabList), SlabList(slabs, views[kSlow].slabList)} {}

void SlotAllocator::addFreeSlots(Tier tier, const Slab& slab, int64_t count) {
  AllocClass& allocClass = allocClassOf(tier, slab);
  allocClass.freeSlots += count;
  state(tier).freeSlotBytes += count * classes_.slotBytes(slab.sizeClass);
  if (count > 0 && allocClass.freeSlots >= classes_.slotsPerSlab(slab.sizeClass)) {
    of(tier, slab.pool).compactable.set(slab.sizeClass);
    state(tier).compactable.set(poolNumber(slab.pool));
  }
}

void SlotAllocator::addGarbage(Tier tier, PoolId pool, uint64_t bytes) {
  of(tier, pool).garbageBytes += bytes;
  state(tier).garbageBytes += bytes;
}

void SlotAllocator::adopt(SlabId id) {
  const Tier tier = id.tier();
  const Slab& slab = slabs_[id];
  const uint32_t freeSlots = classes_.slotsPerSlab(slab.sizeClass) - slab.used;
  const uint64_t bytes = uint64_t{slab.used} * classes_.slotBytes(slab.sizeClass);
  if (slab.holdsHeads()) slabLists_[tier].add(id, isGarbage(id));
  if (slab.holdsNodes()) state(tier).nodeSlabs += 1;
  if (isGarbage(id)) return addGarbage(tier, slab.pool, bytes);
  if (freeSlots != 0) slabs_.link(allocClassOf(tier, slab).firstWithRoom, id);
  addFreeSlots(tier, slab, freeSlots);
  of(tier, slab.pool).bytes += bytes;
  state(tier).bytes += bytes;
}

void SlotAllocator::abandon(Tier tier, PoolId pool) {
  PoolSlots& poolSlots = of(tier, pool);
  poolSlots.clearEpoch += 1;
  slabLists_[tier].abandon(poolNumber(pool));
  for (SizeClass sizeClass = 0; sizeClass < SizeClasses::kMaxClasses; sizeClass++) {
    const uint64_t slots = std::exchange(poolSlots.classes[sizeClass], {}).freeSlots;
    state(tier).freeSlotBytes -= slots * classes_.slotBytes(sizeClass);
  }
  addGarbage(tier, pool, poolSlots.bytes);
  state(tier).bytes -= poolSlots.bytes;
  poolSlots.bytes = 0;
}

void SlotAllocator::forget(Tier tier, uint32_t pools) {
  closed_ = {};
  state(tier).bytes = state(tier).freeSlotBytes = state(tier).garbageBytes = 0;
  state(tier).nodeSlabs = 0;
  state(tier).compactable = {};
  slabLists_[tier].clear();
  for (PoolSlots& poolSlots : std::span(views_[tier].pools, pools)) {
    poolSlots.bytes = poolSlots.garbageBytes = 0;
    poolSlots.compactable = {};
    poolSlots.classes = {};
  }
}

Handle SlotAllocator::allocate(Tier tier, PoolId pool, SizeClass sizeClass) {
  PoolSlots& poolSlots = of(tier, pool);
  AllocClass& allocClass = poolSlots.classes[sizeClass];
  if (!allocClass.firstWithRoom) {
    const SlabId fresh = slabs_.acquire(tier, SlabUse::Entries, pool);
    slabs_[fresh].sizeClass = sizeClass;
    slabs_[fresh].clearEpoch = poolSlots.clearEpoch;
    slabs_[fresh].earliestDeadline = kNoDeadline;
    adopt(fresh);
  }

  const SlabId id = allocClass.firstWithRoom;
  Slab& slab = slabs_[id];
  const uint32_t slot = slab.firstFreeSlot();
  slab.bitmap()[slot / 64] |= uint64_t{1} << (slot % 64);
  if (++slab.used == classes_.slotsPerSlab(sizeClass)) slabs_.unlink(allocClass.firstWithRoom, id);

  addFreeSlots(tier, slab, -1);
  poolSlots.bytes += classes_.slotBytes(sizeClass);
  state(tier).bytes += classes_.slotBytes(sizeClass);
  return slotAt(id, slot);
}

void SlotAllocator::free(Handle handle) {
  const Tier tier = handle.tier();
  const SlabId id = slabs_.slabOf(handle);
  Slab& slab = slabs_[id];
  const uint32_t slot = slotNumber(handle, slab.sizeClass);
  const uint64_t bytes = classes_.slotBytes(slab.sizeClass);
  slab.bitmap()[slot / 64] &= ~(uint64_t{1} << (slot % 64));
  const bool wasFull = slab.used-- == classes_.slotsPerSlab(slab.sizeClass);

  if (isGarbage(id)) [[unlikely]] {
    addGarbage(tier, slab.pool, -bytes);
  } else {
    of(tier, slab.pool).bytes -= bytes;
    state(tier).bytes -= bytes;
    if (id != closed_) {
      if (wasFull) slabs_.link(allocClassOf(tier, slab).firstWithRoom, id);
      addFreeSlots(tier, slab, 1);
      if (slab.used == 0) close(id);
    }
  }
  if (slab.used == 0) {
    if (id == closed_) closed_ = {};
    if (slab.holdsHeads()) slabLists_[tier].remove(id, isGarbage(id));
    if (slab.holdsNodes()) state(tier).nodeSlabs -= 1;
    slabs_.release(id);
  }
}

void SlotAllocator::close(SlabId id) {
  const Slab& slab = slabs_[id];
  const int64_t freeSlots = classes_.slotsPerSlab(slab.sizeClass) - slab.used;
  if (freeSlots != 0) slabs_.unlink(allocClassOf(id.tier(), slab).firstWithRoom, id);
  addFreeSlots(id.tier(), slab, -freeSlots);
  if (slab.used != 0) closed_ = id;
}

SlabId SlotAllocator::findSlabToCompact(Tier tier) {
  constexpr int kSlabsCompared = 8;
  auto& compactablePools = state(tier).compactable;
  for (size_t pool = 0; (pool = compactablePools.first()) < kMaxPools;
       compactablePools.reset(pool)) {
    PoolSlots& poolSlots = views_[tier].pools[pool];
    for (size_t sizeClass = 0;
         (sizeClass = poolSlots.compactable.first()) < SizeClasses::kMaxClasses;
         poolSlots.compactable.reset(sizeClass)) {
      const AllocClass& allocClass = poolSlots.classes[sizeClass];
      if (allocClass.freeSlots < classes_.slotsPerSlab(sizeClass)) continue;

      SlabId emptiest = allocClass.firstWithRoom;
      SlabId id = emptiest;
      for (int seen = 0; id && seen < kSlabsCompared; seen++, id = slabs_[id].next) {
        if (slabs_[id].used < slabs_[emptiest].used) emptiest = id;
      }
      return emptiest;
    }
  }
  return {};
}

}  // namespace tiercache
