#include "memory/slabs.h"

#include <cstring>

namespace tiercache {

SlabId Slabs::acquire(Tier tier, SlabUse use, OwnerId owner) {
  TierSlabs& tierState = state(tier);
  SlabId id = tierState.firstFree;
  bool holdsForeignBytes = false;
  if (id) {
    unlink(tierState.firstFree, id);
    holdsForeignBytes = (*this)[id].owner != owner;
  } else {
    id = SlabId(tier, tierState.touched);
    tierState.touched += 1;
  }
  if (holdsForeignBytes || use != SlabUse::Entries) std::memset(address(id), 0, slabBytes());

  Slab& slab = (*this)[id];
  slab.use = use;
  slab.owner = use == SlabUse::Entries ? owner : 0;
  clearSlots(id);
  tierState.inUse += 1;
  if (use != SlabUse::Entries) tierState.overhead += 1;
  return id;
}

void Slabs::release(SlabId id) {
  TierSlabs& tierState = state(id.tier());
  Slab& slab = (*this)[id];
  if (slab.use != SlabUse::Entries) tierState.overhead -= 1;
  slab.use = SlabUse::Free;
  tierState.inUse -= 1;
  link(tierState.firstFree, id);
}

void Slabs::dropLast(Tier tier) {
  TierSlabs& tierState = state(tier);
  const uint32_t last = tierState.limit - 1;
  if (last < tierState.touched) {
    unlink(tierState.firstFree, SlabId(tier, last));
    tierState.touched = last;
  }
  tierState.limit = last;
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
