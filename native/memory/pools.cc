#include "memory/pools.h"

namespace tiercache {

Pools::Pools(Slabs& slabs, const std::array<PoolsView, 2>& views)
    : slabs_(slabs),
      views_(views),
      rosters_{Roster(slabs, views[kFast].state->roster, views[kFast].roster),
               Roster(slabs, views[kSlow].state->roster, views[kSlow].roster)},
      classes_(slabs.slabBytes()) {}

void Pools::addFreeSlots(Tier tier, const Slab& slab, int64_t count) {
  Pool& pool = poolOf(tier, slab);
  pool.freeSlots += count;
  state(tier).freeSlotBytes += count * classes_.slotBytes(slab.sizeClass);
  if (count > 0 && pool.freeSlots >= classes_.slotsPerSlab(slab.sizeClass)) {
    of(tier, slab.owner).loose.set(slab.sizeClass);
    state(tier).loose.set(ownerNumber(slab.owner));
  }
}

void Pools::adopt(SlabId id) {
  const Tier tier = id.tier();
  const Slab& slab = slabs_[id];
  const uint32_t freeSlots = classes_.slotsPerSlab(slab.sizeClass) - slab.used;
  const uint64_t bytes = uint64_t{slab.used} * classes_.slotBytes(slab.sizeClass);
  if (slab.holdsHeads()) rosters_[tier].add(ownerNumber(slab.owner), id);
  if (freeSlots != 0) slabs_.link(poolOf(tier, slab).firstWithRoom, id);
  addFreeSlots(tier, slab, freeSlots);
  of(tier, slab.owner).bytes += bytes;
  state(tier).bytes += bytes;
}

void Pools::forget(uint32_t owners) {
  closed_ = {};
  for (const Tier tier : kTiers) {
    state(tier).bytes = state(tier).freeSlotBytes = 0;
    state(tier).loose = {};
    rosters_[tier].clear();
    for (OwnerPools& owned : std::span(views_[tier].owners, owners)) owned = OwnerPools{};
  }
}

Handle Pools::allocate(Tier tier, OwnerId owner, SizeClass sizeClass) {
  OwnerPools& owned = of(tier, owner);
  Pool& pool = owned.pools[sizeClass];
  if (!pool.firstWithRoom) {
    const SlabId fresh = slabs_.acquire(tier, SlabUse::Entries, owner);
    slabs_[fresh].sizeClass = sizeClass;
    adopt(fresh);
  }

  const SlabId id = pool.firstWithRoom;
  Slab& slab = slabs_[id];
  uint64_t* bitmap = slab.bitmap();
  uint32_t word = 0;
  while (bitmap[word] == UINT64_MAX) word++;
  const uint32_t bit = std::countr_one(bitmap[word]);
  bitmap[word] |= uint64_t{1} << bit;
  if (++slab.used == classes_.slotsPerSlab(sizeClass)) slabs_.unlink(pool.firstWithRoom, id);

  addFreeSlots(tier, slab, -1);
  owned.bytes += classes_.slotBytes(sizeClass);
  state(tier).bytes += classes_.slotBytes(sizeClass);
  return slotAt(id, word * 64 + bit);
}

void Pools::free(Handle handle) {
  const Tier tier = handle.tier();
  const SlabId id = slabs_.slabOf(handle);
  Slab& slab = slabs_[id];
  const uint32_t slot = slotNumber(handle, slab.sizeClass);
  slab.bitmap()[slot / 64] &= ~(uint64_t{1} << (slot % 64));
  of(tier, slab.owner).bytes -= classes_.slotBytes(slab.sizeClass);
  state(tier).bytes -= classes_.slotBytes(slab.sizeClass);

  const bool wasFull = slab.used-- == classes_.slotsPerSlab(slab.sizeClass);
  if (id != closed_) {
    if (wasFull) slabs_.link(poolOf(tier, slab).firstWithRoom, id);
    addFreeSlots(tier, slab, 1);
    if (slab.used == 0) close(id);
  }
  if (slab.used == 0) {
    if (id == closed_) closed_ = {};
    if (slab.holdsHeads()) rosters_[tier].remove(ownerNumber(slab.owner), id);
    slabs_.release(id);
  }
}

void Pools::close(SlabId id) {
  const Slab& slab = slabs_[id];
  const int64_t freeSlots = classes_.slotsPerSlab(slab.sizeClass) - slab.used;
  if (freeSlots != 0) slabs_.unlink(poolOf(id.tier(), slab).firstWithRoom, id);
  addFreeSlots(id.tier(), slab, -freeSlots);
  if (slab.used != 0) closed_ = id;
}

SlabId Pools::findSpareSlab(Tier tier) {
  constexpr int kSlabsCompared = 8;
  auto& looseOwners = state(tier).loose;
  for (size_t owner = 0; (owner = looseOwners.first()) < kMaxOwners; looseOwners.reset(owner)) {
    OwnerPools& owned = views_[tier].owners[owner];
    for (size_t sizeClass = 0; (sizeClass = owned.loose.first()) < SizeClasses::kMaxClasses;
         owned.loose.reset(sizeClass)) {
      const Pool& pool = owned.pools[sizeClass];
      if (pool.freeSlots < classes_.slotsPerSlab(sizeClass)) continue;

      SlabId emptiest = pool.firstWithRoom;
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
