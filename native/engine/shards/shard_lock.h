#pragma once

#include "engine/shards/admin_lock.h"

namespace tiercache {

// Longer than any ordinary write holds a lock, unless its thread has lost the processor.
inline constexpr uint64_t kBriefWaitMicros = 100;

// Holds a shard's lock, and is the way to the Shard. `now` is the holder's request clock.
class ShardLock {
 public:
  // Locks as Role::BestEffort, which waits only briefly for any lock. Check the result. With a
  // timeout of zero, it does not ask the current holder to give way.
  static ShardLock bestEffort(Shards& shards, ShardId id, uint64_t now,
                              uint64_t timeoutMicros = 0) {
    return {shards, id, Role::BestEffort, now, timeoutMicros};
  }

  // The caller holds no other lock.
  static ShardLock asWriter(Shards& shards, ShardId id, uint64_t now) {
    return {shards, id, Role::Writer, now, os::kForever};
  }

  // Locks as Writer or BestEffort, for work on one key. Such work looks at no other slot, so the
  // recycled slot is not freed here. Writer::store frees it if it has to make room.
  static ShardLock forOneKey(Shards& shards, ShardId id, uint64_t now, Role role = Role::Writer) {
    return {shards, id, role, now, role == Role::BestEffort ? 0 : os::kForever, true};
  }

  // Check the result if the admin has a timeout.
  ShardLock(const AdminLock& admin, ShardId id, uint64_t now)
      : ShardLock(admin.shards(), id, admin.waitsForever() ? Role::Admin : Role::BestEffort, now,
                  admin.timeoutMicros()) {}
  ShardLock(const AdminLock& admin, ShardId id)
      : ShardLock(admin, id, admin.shards().cache().publishedNow()) {}

  ShardLock(const ShardLock&) = delete;
  ~ShardLock() {
    if (isHeld_) unlock();
  }

  explicit operator bool() const { return isHeld_; }
  Shard& operator*() const { return shard_; }
  Shard* operator->() const { return &shard_; }

  bool isWanted() const { return shard_.state.lock.isWanted(); }

  // Unlocks, and leaves a waiter the time to get in before the next step of a long job.
  void giveWay();

  // If another thread is waiting, gives way and then locks again. Only for a writer, or an admin
  // with no timeout.
  void yield();

 private:
  friend class Shards;

  ShardLock(Shards& shards, ShardId id, Role role, uint64_t now, uint64_t timeoutMicros,
            bool isForOneKey = false)
      : shards_(shards), shard_(*shards.shards_[id]) {
    lock(role, now, timeoutMicros);
    if (isHeld_ && !isForOneKey) shard_.recycled.free();
  }

  void lock(Role role, uint64_t now, uint64_t timeoutMicros) {
    const os::RobustMutex::Outcome outcome = shard_.state.lock.lock(timeoutMicros);
    isHeld_ = outcome != os::RobustMutex::Outcome::Busy;
    if (!isHeld_) return;
    started_ = shards_.timer_.start();
    shard_.context.role = role;
    shard_.context.now = now;
    shard_.slabs.setTimeout(role == Role::BestEffort ? kBriefWaitMicros : os::kForever);
    if (outcome == os::RobustMutex::Outcome::Inherited) [[unlikely]]
      repair();
  }

  void unlock() {
    offerSurplus(kFast);
    if (shards_.cache_.hasSlowTier()) offerSurplus(kSlow);
    if (shards_.cache_.adminState.limitsEntries())
      shard_.shardPools.quota(nullptr).advertise(shard_.shardPools.shard());
    shards_.timer_.stop(started_);
    shard_.state.lock.unlock();
    isHeld_ = false;
  }

  // Other shards should not evict while this one has an eighth of its memory unused.
  void offerSurplus(Tier tier) {
    const ShardSlabs& slabs = shard_.state.slabs[tier];
    const TierSlots& slots = shard_.state.slots[tier];
    if (slabs.spare != 0) shard_.slabs.returnSpares(tier, shard_.slabs.sparesToKeep(tier));
    if (slots.garbageBytes != 0 || slots.freeSlotBytes > uint64_t{slabs.allocated / 8 + 2} *
                                                             shard_.slabs.slabBytes()) [[unlikely]]
      advertiseSurplus(tier);
  }

  void advertiseSurplus(Tier tier);
  void repair();

  Shards& shards_;
  Shard& shard_;
  bool isHeld_ = false;
  uint64_t started_ = 0;
};

// Runs a change to one key with the shard locked, and again as the admin if it needs a shard that
// is busy.
template <typename Change>
auto changeShard(Shards& shards, ShardId id, uint64_t now, Change&& change) {
  try {
    return change(*ShardLock::forOneKey(shards, id, now));
  } catch (const Contended&) {  // NOLINT(bugprone-empty-catch): it goes on below.
  }
  for (AdminLock admin(shards);;) {
    admin.auditIfNeeded();
    try {
      return change(*ShardLock(admin, id, now));
    } catch (const Contended&) {  // NOLINT(bugprone-empty-catch): an audit is due.
    }
  }
}

// Locks every shard, for work that must see or change them all at one moment. Its holder must not
// make room, since that could try to lock a shard that it already holds.
class AllShardsLock {
 public:
  // Check the result if the admin has a timeout.
  explicit AllShardsLock(const AdminLock& admin);

  explicit operator bool() const { return static_cast<bool>(*locks_.back()); }
  Shard& operator[](ShardId id) const { return **locks_[id]; }

 private:
  std::vector<std::unique_ptr<ShardLock>> locks_;
};

}  // namespace tiercache
