// The slabs that no shard holds. A shard comes here only when a whole slab changes hands.
#pragma once

#include "memory/slab_map.h"
#include "os/hold_timer.h"
#include "os/sync.h"

namespace tiercache {

// Thrown where a lock that the work needs was not to be had in time. The cache is whole, and
// whoever catches it lets go of its locks and begins again.
struct Contended {};

// Nothing in it can be changed but through a DepotLock.
class Depot {
 public:
  Depot(os::RobustMutex& mutex, const std::array<TierView, 2>& tiers)
      : mutex_(mutex), tiers_(tiers) {}

  os::HoldTimer& timer() { return timer_; }

 private:
  friend class DepotLock;

  os::RobustMutex& mutex_;
  std::array<TierView, 2> tiers_;
  os::HoldTimer timer_;
};

// The last lock in the order: its holder takes no other. A slab changes hands with one store to the
// table of holders, so whoever inherits the lock from a dead holder only has to count again.
class DepotLock {
 public:
  // Check the result when there is a timeout.
  DepotLock(Depot& depot, uint64_t timeoutMicros);
  DepotLock(const DepotLock&) = delete;
  ~DepotLock();

  explicit operator bool() const { return isHeld_; }

  // The lowest free slab, so that the top of a tier can go back to the system. None when it is
  // full.
  SlabId take(Tier tier, ShardId shard);
  void giveBack(SlabId id);

  void setLimit(Tier tier, uint32_t limit) { state(tier).limit = limit; }

  // Lowers `touched` past free slabs, but not below `floor`.
  void lowerTop(Tier tier, uint32_t floor);

  // The most slabs that were held at once since the last call.
  uint32_t takeMostHeld(Tier tier);

 private:
  TierSlabs& state(Tier tier) const { return *depot_.tiers_[tier].state; }
  Published<uint8_t>* holders(Tier tier) const { return depot_.tiers_[tier].holders; }
  void recount(Tier tier);

  Depot& depot_;
  bool isHeld_;
  uint64_t started_;
};

}  // namespace tiercache
