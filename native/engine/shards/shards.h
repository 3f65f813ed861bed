// The locks, and what each guards. They are taken in this order:
//
//   AdminLock          The AdminState and the tenants' settings: all cache-wide decisions.
//   ShardLock          One shard: its index, slabs, counts, policy state and leases.
//   SlabAllocatorLock  The free slabs.
//
// The TagLog has a lock of its own, under which no other is taken.
//
// An ordinary write takes one ShardLock. It may try briefly for a second, but only the admin (the
// holder of the AdminLock) waits for one, so there can be no deadlock. A write that needs a busy
// shard throws Contended, releases its lock, and starts again as the admin.
//
// A non-const reference to guarded state can be had only through its lock object, so the compiler
// checks the table above. A thread that gets a lock from a dead holder repairs what the lock
// guards.
#pragma once

#include <memory>

#include "engine/shards/shard.h"

namespace tiercache {

class Shards final : public Neighbours {
 public:
  Shards(const Region& region, const CacheView& cache, const Placement& placement);

  const CacheView& cache() const { return cache_; }
  SlabAllocator& slabAllocator() { return slabAllocator_; }
  os::HoldTimer& timer() { return timer_; }

  bool visit(ShardId shard, const LockContext& visitor,
             const std::function<void(Reclaimer&)>& work) override;

 private:
  friend class ShardLock;
  friend class AdminLock;

  const CacheView& cache_;
  SlabAllocator slabAllocator_;
  std::vector<std::unique_ptr<Shard>> shards_;
  os::HoldTimer timer_;

  os::RobustMutex& adminMutex_;
  AdminState& adminState_;
  Pool* pools_;
  std::array<std::atomic<uint32_t>*, 2> overheads_;
};

}  // namespace tiercache
