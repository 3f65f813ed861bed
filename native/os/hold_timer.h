#pragma once

#include <atomic>

#include "os/clock.h"

namespace tiercache::os {

// Adds up how long one handle's threads hold a kind of lock, for bench/. Off, it costs one load.
class HoldTimer {
 public:
  struct Total {
    uint64_t holds;
    uint64_t nanos;
  };

  uint64_t start() const { return isOn_.load(std::memory_order_relaxed) ? nowNanos() : 0; }

  void stop(uint64_t started) {
    if (started == 0) return;
    nanos_ += nowNanos() - started;
    holds_ += 1;
  }

  // Returns the total so far, and begins a new one.
  Total restart(bool isOn) {
    isOn_ = isOn;
    return {holds_.exchange(0), nanos_.exchange(0)};
  }

 private:
  std::atomic<bool> isOn_{false};
  std::atomic<uint64_t> holds_{0};
  std::atomic<uint64_t> nanos_{0};
};

}  // namespace tiercache::os
