#include "memory/slabs.h"

namespace tiercache {

bool Slabs::refillSpares(Tier tier, uint32_t count) {
  SlabAllocatorLock slabAllocator(slabAllocator_, timeoutMicros_);
  if (!slabAllocator) throw Contended{};
  while (own_[tier].spare < count) {
    const SlabId id = slabAllocator.take(tier, shard_);
    if (!id) return false;
    own_[tier].allocated += 1;
    addSpare(id);
  }
  return true;
}

void Slabs::returnSpares(Tier tier, uint32_t kept) {
  if (own_[tier].spare <= kept) return;
  SlabAllocatorLock slabAllocator(slabAllocator_, timeoutMicros_);
  while (slabAllocator && own_[tier].spare > kept) {
    slabAllocator.giveBack(takeSpare(tier));
    own_[tier].allocated -= 1;
  }
}

void Slabs::addSpare(SlabId id) {
  link(own_[id.tier()].firstSpare, id);
  own_[id.tier()].spare += 1;
}

SlabId Slabs::takeSpare(Tier tier) {
  const SlabId id = own_[tier].firstSpare;
  unlink(own_[tier].firstSpare, id);
  own_[tier].spare -= 1;
  return id;
}

void Slabs::addOverhead(Tier tier, int32_t change) {
  own_[tier].overhead += change;
  tiers_[tier].state->overhead += change;
}

SlabId Slabs::acquire(Tier tier, SlabUse use, PoolId pool) {
  const SlabId id = takeSpare(tier);
  Slab& slab = descriptor(id);
  const bool holdsForeignBytes = slab.use != SlabUse::Untouched && slab.pool != pool;
  if (holdsForeignBytes || use != SlabUse::Entries) std::memset(address(id), 0, slabBytes());
  slab.use = use;
  slab.pool = use == SlabUse::Entries ? pool : 0;
  clearSlots(id);
  if (use != SlabUse::Entries) addOverhead(tier, 1);
  return id;
}

void Slabs::release(SlabId id) {
  if (descriptor(id).use != SlabUse::Entries) addOverhead(id.tier(), -1);
  descriptor(id).use = SlabUse::Free;
  addSpare(id);
}

void Slabs::recount(Tier tier) {
  ShardSlabs& own = own_[tier];
  own.firstSpare = {};
  own.spare = 0;
  uint32_t allocated = 0;
  uint32_t overhead = 0;
  forEachAllocated(tier, [&](SlabId id) {
    allocated++;
    if (descriptor(id).use == SlabUse::Free) addSpare(id);
    if (descriptor(id).use == SlabUse::Index) overhead++;
  });
  own.allocated = allocated;
  addOverhead(tier, static_cast<int32_t>(overhead - own.overhead));
}

void Slabs::link(SlabId& first, SlabId id) {
  Slab& slab = (*this)[id];
  slab.previous = {};
  slab.next = first;
  if (first) (*this)[first].previous = id;
  first = id;
}

void Slabs::unlink(SlabId& first, SlabId id) {
  const Slab& slab = (*this)[id];
  (slab.previous ? (*this)[slab.previous].next : first) = slab.next;
  if (slab.next) (*this)[slab.next].previous = slab.previous;
}

}  // namespace tiercache
