#pragma once

#include <cstring>

#include "memory/slab_allocator.h"

namespace tiercache {

// One shard's slabs in one tier.
struct ShardSlabs {
  Published<uint32_t> allocated;
  Published<uint32_t> spare;     // Allocated, and not in use.
  Published<uint32_t> overhead;  // Of index and policy state.
  SlabId firstSpare;
};

// Hands out whole slabs within a shard. Other shards may empty the slab allocator at any time, so a
// caller first reserves the slabs it needs, which makes them this shard's spares, and then acquires
// them.
class Slabs : public SlabMap {
 public:
  Slabs(const SlabMap& map, SlabAllocator& slabAllocator, std::array<ShardSlabs, 2>& own,
        ShardId shard)
      : SlabMap(map), slabAllocator_(slabAllocator), own_(own), shard_(shard) {}

  // How long to wait for the slab allocator's lock, from now on.
  void setTimeout(uint64_t micros) { timeoutMicros_ = micros; }

  Slab& operator[](SlabId id) const { return descriptor(id); }
  const ShardSlabs& own(Tier tier) const { return own_[tier]; }

  // What `reserve` could find, unless another shard is quicker.
  uint32_t freeCount(Tier tier) const { return own_[tier].spare + state(tier).freeCount(); }

  // Tries to have `count` spares, and returns whether it does. On failure the shard keeps those it
  // got. May throw Contended.
  bool reserve(Tier tier, uint32_t count = 1) {
    return own_[tier].spare >= count || (state(tier).freeCount() != 0 && refillSpares(tier, count));
  }

  // Requires a spare. The slab is either zeroed or holds only `pool`'s own old entries.
  SlabId acquire(Tier tier, SlabUse use, PoolId pool);
  void release(SlabId id);

  // A large shard keeps a few spares, so that writes of large values seldom need the slab
  // allocator's lock.
  uint32_t sparesToKeep(Tier tier) const { return std::min(own_[tier].allocated / 256, 4U); }

  // Does nothing if the slab allocator's lock cannot be taken in time.
  void returnSpares(Tier tier, uint32_t kept);

  void clearSlots(SlabId id) const {
    descriptor(id).used = 0;
    std::memset(descriptor(id).bitmap(), 0, stride_ - sizeof(Slab));
  }

  // Visits the shard's slabs from the highest number down.
  template <typename Visit>
  void forEachAllocated(Tier tier, Visit&& visit) const {
    const Published<uint8_t>* shardOfSlab = tiers_[tier].shardOfSlab;
    for (uint32_t number = state(tier).touched; number-- > 0;) {
      if (shardOfSlab[number] == shard_ + 1) visit(SlabId(tier, number));
    }
  }

  // For a repair: derives the counts and the list of spares from each slab's `use`.
  void recount(Tier tier);

  void link(SlabId& first, SlabId id);
  void unlink(SlabId& first, SlabId id);

 private:
  bool refillSpares(Tier tier, uint32_t count);
  void addSpare(SlabId id);
  SlabId takeSpare(Tier tier);
  void addOverhead(Tier tier, int32_t change);

  SlabAllocator& slabAllocator_;
  std::array<ShardSlabs, 2>& own_;
  ShardId shard_;
  uint64_t timeoutMicros_ = os::kForever;
};

}  // namespace tiercache
