#pragma once

#include <thread>

#include "engine/space.h"
#include "engine/write_lock.h"

namespace tiercache {

// The work that no request waits for: promoting, expiring, and keeping 2% to 5% of the memory free
// so that writers find room. A thread does it in short batches that give way to writers; without
// the thread, or when it falls behind, requests do it themselves.
class Mover {
 public:
  Mover(Core& core, Space& space) : core_(core), space_(space), state_(core.header.mover) {}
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
    if (deadline < state_.alarm || needsEviction() || needsDemotion()) wake();
  }

  void wake();

 private:
  enum class Batch : uint8_t { FoundNothing, Finished, Interrupted };

  bool needsEviction() const { return freeShare() < kLowWatermark; }
  bool needsDemotion() const { return core_.hasSlowTier() && freeShare(kFast) < kLowWatermark; }
  double freeShare() const;
  double freeShare(Tier tier) const;

  bool step(uint64_t expiredBy);
  bool promoteNext();
  bool restoreWatermarks();
  Batch runBatch(uint64_t expiredBy);
  void sleep(uint32_t ticket, uint64_t nextSweep);
  void loop();

  static constexpr double kLowWatermark = 0.02;
  static constexpr double kHighWatermark = 0.05;

  Core& core_;
  Space& space_;
  MoverState& state_;
  std::atomic<bool> isStopping_{false};
  std::thread thread_;
};

}  // namespace tiercache
