// The deletions by tag or by prefix that are under way. An expiry by tag counts as one.
//
// Such a deletion goes through the shards one by one. A load that runs meanwhile can read an entry
// that is about to go, and store what it built from that in a shard that is done already. Two rules
// prevent this: no load that a deletion covers is stored while it is listed here, and the deletion
// revokes those loads once more before it leaves the list.
#pragma once

#include <array>
#include <atomic>
#include <bit>

#include "memory/handle.h"
#include "os/sync.h"

namespace tiercache {

// Which loads a deletion covers.
struct DeletionScope {
  static constexpr uint32_t kByTags = UINT32_MAX;

  PoolId tenant;
  uint32_t prefixBytes;  // Or kByTags.
  // The prefix's hash, or the time after which the TagLog has the deletion's tags.
  uint64_t hashOrTime;
};

class Deletions {
  // A deleter holds its record's lock throughout, so that its death shows.
  struct Record {
    os::RobustMutex lock;
    std::atomic<PoolId> tenant;
    std::atomic<uint32_t> prefixBytes;
    std::atomic<uint64_t> hashOrTime;
  };

 public:
  // Lists a deletion for as long as it lives. Make it with no lock held, as it waits if every
  // record is taken.
  class Listing {
   public:
    Listing(Deletions& deletions, DeletionScope scope)
        : deletions_(deletions), number_(deletions.enter(scope)) {}
    Listing(const Listing&) = delete;
    ~Listing() { deletions_.leave(number_); }

   private:
    Deletions& deletions_;
    uint32_t number_;
  };

  void forEachLock(const std::function<void(os::RobustMutex&)>& visit) {
    for (Record& record : records_) visit(record.lock);
  }

  // Whether `covers` holds for the scope of a deletion whose thread lives. It never waits. A scope
  // is torn only if its deletion has just ended, and then either answer is safe.
  template <typename Covers>
  bool any(Covers covers) {
    for (uint32_t rest = listed_; rest != 0; rest &= rest - 1) {
      const uint32_t number = std::countr_zero(rest);
      const Record& record = records_[number];
      if (!covers(DeletionScope{record.tenant, record.prefixBytes, record.hashOrTime})) continue;
      if (!tryToLock(number)) return true;
      leave(number);
    }
    return false;
  }

 private:
  static constexpr uint32_t kRecords = 32;  // One for each bit of `listed_`.

  bool tryToLock(uint32_t number) { return records_[number].lock.lock(0) != os::LockOutcome::Busy; }

  uint32_t enter(DeletionScope scope) {
    uint32_t number = 0;
    while (number < kRecords && !tryToLock(number)) number++;
    if (number == kRecords) {
      number = os::threadId() % kRecords;
      records_[number].lock.lock(os::kForever);
    }
    // Setting the bit publishes these.
    Record& record = records_[number];
    record.tenant.store(scope.tenant, std::memory_order_release);
    record.prefixBytes.store(scope.prefixBytes, std::memory_order_release);
    record.hashOrTime.store(scope.hashOrTime, std::memory_order_release);
    listed_ |= 1U << number;
    return number;
  }

  void leave(uint32_t number) {
    listed_ &= ~(1U << number);
    records_[number].lock.unlock();
  }

  std::atomic<uint32_t> listed_;
  std::array<Record, kRecords> records_;
};

}  // namespace tiercache
