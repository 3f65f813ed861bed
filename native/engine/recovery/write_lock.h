#pragma once

#include "engine/entries/core.h"

namespace tiercache {

// Holds the one lock that every change to a cache takes. Readers do not. Whoever gets it from
// a holder that died repairs the cache first.
class WriteLock {
 public:
  // Check the result when there is a timeout. With none at all, it does not ask others to yield.
  explicit WriteLock(Core& core, uint64_t timeoutMicros = os::kForever) : core_(core) {
    const os::RobustMutex::Outcome outcome = core.header.lock.tryLock();
    isHeld_ = outcome == os::RobustMutex::Outcome::Acquired || contend(outcome, timeoutMicros);
  }
  WriteLock(const WriteLock&) = delete;
  ~WriteLock() {
    if (isHeld_) core_.header.lock.unlock();
  }

  explicit operator bool() const { return isHeld_; }

  bool isWanted() const { return core_.header.lockIsWanted; }

  // Lets a waiting writer in, between the steps of a long job.
  void yield();

 private:
  bool contend(os::RobustMutex::Outcome outcome, uint64_t timeoutMicros);

  Core& core_;
  bool isHeld_;
};

}  // namespace tiercache
