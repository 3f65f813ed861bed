// The locks, and what each guards. They are taken in this order:
//
//   StewardLock  The Charter and the tenants' settings: whatever is decided for the whole cache.
//   ShardLock    One shard: its index, slabs, counts, policy notes and leases.
//   DepotLock    The free slabs.
//
// An ordinary write takes one ShardLock. It may try for a second, but only the steward waits for
// one, so no circle of waiters can form. A write that cannot do without a busy shard throws
// Contended, lets go, and begins again as the steward.
//
// Each lock is the only way to a reference that is not const to what it guards, so the compiler
// checks the table above. Whoever gets a lock from a holder that died repairs what it guards.
#pragma once

#include <memory>

#include "engine/shards/shard.h"

namespace tiercache {

class Shards final : public Neighbours {
 public:
  Shards(const Region& region, const Commons& commons, const Placement& placement);

  const Commons& commons() const { return commons_; }
  Depot& depot() { return depot_; }
  os::HoldTimer& timer() { return timer_; }

  bool visit(ShardId shard, const Turn& visitor,
             const std::function<void(Reclaimer&)>& work) override;

 private:
  friend class ShardLock;
  friend class StewardLock;

  const Commons& commons_;
  Depot depot_;
  std::vector<std::unique_ptr<Shard>> shards_;
  os::HoldTimer timer_;

  os::RobustMutex& stewardMutex_;
  Charter& charter_;
  Tenant* tenants_;
  std::array<std::atomic<uint32_t>*, 2> overheads_;
};

}  // namespace tiercache
