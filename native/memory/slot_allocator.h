// An allocation class is the slabs of one shard, tier, pool and size class. This layer hands out
// their slots.
//
// Which slots are live is kept beside the slabs and never in them, so freeing a slot leaves its
// bytes as they were for a reader that is still copying.
#pragma once

#include <utility>

#include "memory/bit_set.h"
#include "memory/size_classes.h"
#include "memory/slab_list.h"
#include "memory/slabs.h"

namespace tiercache {

struct AllocClass {
  SlabId firstWithRoom;
  uint32_t freeSlots;
};

struct PoolSlots {
  Published<uint64_t> bytes;  // In live slots, not counting garbage.
  Published<uint64_t> garbageBytes;
  Published<uint32_t> clearEpoch;  // Incrementing it turns all the pool's slabs into garbage.
  // The allocation classes that may have a slab's worth of free slots.
  BitSet<SizeClasses::kMaxClasses> compactable;
  std::array<AllocClass, SizeClasses::kMaxClasses> classes;
};

// A hint that lets a writer load its slot before it has the lock.
struct NextSlot {
  Published<uint64_t> slot;
  Published<SlabId> following;  // The slab after the slot's.
  SizeClass sizeClass;
};

struct alignas(kCacheLine) TierSlots {
  NextSlot next;
  Published<uint64_t> bytes;  // In live slots, not counting garbage.
  Published<uint64_t> freeSlotBytes;
  Published<uint64_t> garbageBytes;
  Published<uint32_t> nodeSlabs;
  BitSet<kMaxPools> compactable;  // Pools that may have a compactable allocation class.
};

struct SlotsView {
  TierSlots* state;
  PoolSlots* pools;
  SlabListView slabList;
};

// The slots one entry takes.
struct Footprint {
  SizeClass headClass = 0;
  uint32_t pieces = 0;
};

class SlotAllocator {
 public:
  SlotAllocator(Slabs& slabs, const SizeClasses& classes, const std::array<SlotsView, 2>& views);

  const SizeClasses& classes() const { return classes_; }
  SlabList& slabList(Tier tier) { return slabLists_[tier]; }
  TierSlots& state(Tier tier) const { return *views_[tier].state; }
  PoolSlots& of(Tier tier, PoolId pool) const { return views_[tier].pools[poolNumber(pool)]; }

  uint64_t bytesOf(Footprint footprint) const {
    return classes_.slotBytes(footprint.headClass) +
           uint64_t{footprint.pieces} * classes_.largestSlot();
  }

  // In the free slabs that this shard could get, and in its free slots.
  uint64_t freeBytes(Tier tier) const {
    return uint64_t{slabs_.freeCount(tier)} * slabs_.slabBytes() + state(tier).freeSlotBytes;
  }
  uint64_t freeBytes() const { return freeBytes(kFast) + freeBytes(kSlow); }

  // How many new slabs it takes to allocate so many slots.
  uint32_t slabsFor(Tier tier, PoolId pool, SizeClass sizeClass, uint32_t slots) const {
    const uint32_t free = of(tier, pool).classes[sizeClass].freeSlots;
    return slots <= free ? 0 : (slots - free - 1) / classes_.slotsPerSlab(sizeClass) + 1;
  }
  uint32_t slabsFor(Tier tier, PoolId pool, Footprint footprint) const {
    return (of(tier, pool).classes[footprint.headClass].freeSlots == 0 ? 1 : 0) +
           slabsFor(tier, pool, SizeClasses::kPieces, footprint.pieces);
  }

  // Returns whether the footprint fits. If it does, the slabs that it needs are now reserved.
  bool fits(Tier tier, PoolId pool, Footprint footprint) {
    const uint32_t slabs = slabsFor(tier, pool, footprint);
    return slabs == 0 || slabs_.reserve(tier, slabs);
  }

  // Publishes the slot that the allocation class's next entry will take, for the next writer to
  // prefetch. If the last call was for another size class, sizes vary too much to predict, and no
  // slot is published.
  void publishNextSlot(Tier tier, PoolId pool, SizeClass sizeClass) {
    NextSlot& next = state(tier).next;
    const bool isSame = std::exchange(next.sizeClass, sizeClass) == sizeClass;
    const SlabId id = isSame ? of(tier, pool).classes[sizeClass].firstWithRoom : SlabId();
    next.slot = id ? slotAt(id, slabs_[id].firstFreeSlot()).bits() : 0;
    next.following = id ? slabs_[id].next : SlabId();
  }

  // Requires a free slot in the allocation class, or a spare slab.
  Handle allocate(Tier tier, PoolId pool, SizeClass sizeClass);

  // A slab whose last slot is freed leaves its allocation class.
  void free(Handle handle);

  Handle slotAt(SlabId id, uint32_t slot) const {
    return {id.tier(), slabs_.start(id).offset() + slot * classes_.slotBytes(slabs_[id].sizeClass)};
  }

  uint32_t slotNumber(Handle handle, SizeClass sizeClass) const {
    return (static_cast<uint32_t>(handle.offset()) & (slabs_.slabBytes() - 1)) /
           classes_.slotBytes(sizeClass);
  }

  // `visit` may free the slot it is given.
  template <typename Visit>
  void forEachLive(SlabId id, Visit&& visit) const {
    const Slab& slab = slabs_[id];
    const uint32_t slots = classes_.slotsPerSlab(slab.sizeClass);
    for (uint32_t word = 0; word * 64 < slots; word++) {
      for (uint64_t bits = slab.bitmap()[word]; bits != 0; bits &= bits - 1) {
        visit(slotAt(id, word * 64 + std::countr_zero(bits)));
      }
    }
  }

  // A slab whose live slots would fit in the rest of its allocation class, if there is one.
  SlabId findSlabToCompact(Tier tier);

  // Stops allocating from a slab, so that freeing each of its slots empties it.
  void close(SlabId id);

  // Adds a slab, with the live slots its bitmap shows, to its allocation class.
  void adopt(SlabId id);

  // Turns all the pool's slabs in the tier into garbage, with one store. The pool must have at
  // least one. Their slots stay live until each is freed, and no new entry is put in them.
  void abandon(Tier tier, PoolId pool);
  bool isGarbage(SlabId id) const {
    return slabs_[id].clearEpoch != of(id.tier(), slabs_[id].pool).clearEpoch;
  }

  // A repair calls `forget` to empty every allocation class, and then `markLive` for each slot in
  // use. `markLive` returns false if the slot was already marked.
  void forget(Tier tier, uint32_t pools);
  bool markLive(Handle handle) {
    Slab& slab = slabs_[slabs_.slabOf(handle)];
    const uint32_t slot = slotNumber(handle, slab.sizeClass);
    if (slab.isLive(slot)) return false;
    slab.bitmap()[slot / 64] |= uint64_t{1} << (slot % 64);
    slab.used++;
    return true;
  }

 private:
  void addFreeSlots(Tier tier, const Slab& slab, int64_t count);
  void addGarbage(Tier tier, PoolId pool, uint64_t bytes);
  AllocClass& allocClassOf(Tier tier, const Slab& slab) const {
    return of(tier, slab.pool).classes[slab.sizeClass];
  }

  Slabs& slabs_;
  const SizeClasses& classes_;
  std::array<SlotsView, 2> views_;
  std::array<SlabList, 2> slabLists_;
  SlabId closed_;
};

}  // namespace tiercache
