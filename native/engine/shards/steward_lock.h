#pragma once

#include "engine/shards/shards.h"

namespace tiercache {

class AllShardsLock;

// Holds the lock on what is decided for the whole cache. No ordinary write takes it.
class StewardLock {
 public:
  // With a timeout, check the result. It then also bounds the wait for each shard.
  explicit StewardLock(Shards& shards, uint64_t timeoutMicros = os::kForever);
  StewardLock(const StewardLock&) = delete;
  ~StewardLock();

  explicit operator bool() const { return isHeld_; }
  Shards& shards() const { return shards_; }
  uint64_t timeoutMicros() const { return timeoutMicros_; }
  bool isPatient() const { return timeoutMicros_ == os::kForever; }

  Charter& charter() const { return shards_.charter_; }
  Tenant& tenant(OwnerId id) const { return shards_.tenants_[ownerNumber(id)]; }
  std::span<Tenant> accounts() const { return {shards_.tenants_, charter().accountCount}; }

  // Lets a waiter in, between the steps of a long job. For a patient steward that holds no shard.
  void yield();

  void recountTenants() const;

  // Divides a limit among the shards again, by what each uses. With no head, `maxEntries`.
  void shareQuota(const AllShardsLock& all, const Tenant* head) const;

  // A repair mends one shard. This mends the sums over all, which a death can leave a little off.
  void audit(const AllShardsLock& all) const;
  void auditIfNeeded() const;

 private:
  void lock();

  Shards& shards_;
  const uint64_t timeoutMicros_;
  bool isHeld_ = false;
};

}  // namespace tiercache
