#pragma once

#include <thread>

#include "engine/sizing/warmer.h"
#include "engine/tenancy/registry.h"

namespace tiercache {

// The work that no request waits for: promoting, expiring, and keeping 2% to 5% of the memory free
// so that writers find room. A thread does it in short batches that give way to writers; without
// the thread, or when it falls behind, requests do it themselves. Of the threads of a shared
// cache one works, and the others wait to succeed it.
class Mover {
 public:
  Mover(Core& core, Space& space, Resizer& resizer, Registry& registry)
      : core_(core),
        space_(space),
        resizer_(resizer),
        registry_(registry),
        state_(core.header.mover),
        warmer_(core) {}
  Mover(const Mover&) = delete;
  ~Mover();

  void start();

  // Does everything that is pending, on the caller's thread.
  void runToCompletion();

  // Call without the lock.
  void requestPromotion(uint64_t hash);

  // Call after a write, without the lock.
  void afterWrite(uint64_t deadline) {
    if (!state_.asleep.load(std::memory_order_relaxed)) return;
    if (deadline < state_.alarm || space_.needsEviction() || space_.needsDemotion() ||
        warmer_.isBehind())
      wake();
  }

  void wake();

 private:
  enum class Batch : uint8_t { FoundNothing, Finished, Interrupted };

  bool step(uint64_t expiredBy, uint64_t clock);
  bool promoteNext();
  bool restoreWatermarks(uint64_t clock);
  Batch runBatch(uint64_t expiredBy);
  void sleep(uint32_t ticket, uint64_t nextSweep);
  void loop();
  bool takeOffice();

  Core& core_;
  Space& space_;
  Resizer& resizer_;
  Registry& registry_;
  MoverState& state_;
  Warmer warmer_;
  std::atomic<bool> isStopping_{false};
  os::Bell stopBell_{};
  std::thread thread_;
};

}  // namespace tiercache
