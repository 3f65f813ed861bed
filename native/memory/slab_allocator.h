// Allocates whole slabs to shards, which allocate the slots in them on their own.
#pragma once

#include "memory/slab_map.h"
#include "os/hold_timer.h"
#include "os/sync.h"

namespace tiercache {

// Thrown when a lock that the work needs could not be taken in time. The cache is still consistent,
// and the catcher releases its locks and starts again.
struct Contended {};

// The free slabs that all shards share. Only a SlabAllocatorLock can change them.
class SlabAllocator {
 public:
  SlabAllocator(os::RobustMutex& mutex, const std::array<TierView, 2>& tiers)
      : mutex_(mutex), tiers_(tiers) {}

  os::HoldTimer& timer() { return timer_; }

 private:
  friend class SlabAllocatorLock;

  os::RobustMutex& mutex_;
  std::array<TierView, 2> tiers_;
  os::HoldTimer timer_;
};

// Holds the slab allocator's lock. It is last in the lock order, so its holder takes no other. A
// slab is allocated or freed with one store to `shardOfSlab`, so after a holder's death the next
// one only has to recount from that table.
class SlabAllocatorLock {
 public:
  // Check the result when there is a timeout.
  SlabAllocatorLock(SlabAllocator& slabAllocator, uint64_t timeoutMicros);
  SlabAllocatorLock(const SlabAllocatorLock&) = delete;
  ~SlabAllocatorLock();

  explicit operator bool() const { return isHeld_; }

  // Takes the lowest free slab, so that the top of a tier stays free and can go back to the system.
  // Returns no slab when the tier is full.
  SlabId take(Tier tier, ShardId shard);
  void giveBack(SlabId id);

  void setLimit(Tier tier, uint32_t limit) { state(tier).limit = limit; }

  // Lowers `touched` past free slabs, but not below `floor`.
  void lowerTop(Tier tier, uint32_t floor);

  // The most slabs that were allocated at once since the last call.
  uint32_t takePeakAllocated(Tier tier);

 private:
  TierSlabs& state(Tier tier) const { return *slabAllocator_.tiers_[tier].state; }
  Published<uint8_t>* shardOfSlab(Tier tier) const {
    return slabAllocator_.tiers_[tier].shardOfSlab;
  }
  void recount(Tier tier);

  SlabAllocator& slabAllocator_;
  bool isHeld_;
  uint64_t started_;
};

}  // namespace tiercache
