#pragma once

#include "engine/shards/shards.h"

namespace tiercache {

class AllShardsLock;

// Holds the cache-wide lock that guards the AdminState and the tenants' settings. Its holder is
// called the admin, and is the only thread that may wait for several shards. No ordinary write
// takes it.
class AdminLock {
 public:
  // With a timeout, check the result. It then also bounds the wait for each shard.
  explicit AdminLock(Shards& shards, uint64_t timeoutMicros = os::kForever);
  AdminLock(const AdminLock&) = delete;
  ~AdminLock();

  explicit operator bool() const { return isHeld_; }
  Shards& shards() const { return shards_; }
  uint64_t timeoutMicros() const { return timeoutMicros_; }
  bool waitsForever() const { return timeoutMicros_ == os::kForever; }

  AdminState& adminState() const { return shards_.adminState_; }
  Pool& poolAt(PoolId id) const { return shards_.pools_[poolNumber(id)]; }
  std::span<Pool> pools() const { return {shards_.pools_, adminState().poolCount}; }

  // Lets a waiting thread in between the steps of a long job. The admin must have no timeout, and
  // must hold no shard.
  void yield();

  void recountTenants() const;

  // Divides a limit among the shards again, by what each uses. The limit is the tenant's `max`, or
  // `maxEntries` if the tenant is null.
  void shareQuota(const AllShardsLock& all, const Tenant* tenant) const;

  // Recomputes the sums and quotas that span shards. A death can leave them slightly wrong, and a
  // repair fixes only one shard.
  void audit(const AllShardsLock& all) const;
  void auditIfNeeded() const;

 private:
  void lock();

  Shards& shards_;
  const uint64_t timeoutMicros_;
  bool isHeld_ = false;
};

}  // namespace tiercache
