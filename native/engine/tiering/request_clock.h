#pragma once

#include "engine/entries/commons.h"

namespace tiercache {

// Time, counted in the requests of all holders. Each thread adds its own in batches, or the clock's
// line would bounce between their cores. More shards mean more threads, and more entries for which
// a little skew is nothing, so the batches grow with them.
class RequestClock {
 public:
  explicit RequestClock(const Commons& commons)
      : published_(commons.gauges.requestClock),
        isAlone_(!commons.settings.shared),
        isSharded_(commons.isSharded()),
        batch_(isAlone_ && !isSharded_ ? 1
                                       : std::clamp(16 * commons.settings.shardCount, 64U, 1024U)) {
  }

  uint64_t now() const { return published_.load(std::memory_order_relaxed) + unpublished_; }

  // A cache of few entries needs their exact order, and then has one shard or large values.
  uint64_t tick(bool isWrite, bool isLarge) {
    unpublished_++;
    const uint64_t time = now();
    if (unpublished_ < batch_ && !(isSharded_ ? isLarge : isWrite)) return time;
    if (isAlone_) {
      published_.store(time, std::memory_order_relaxed);
    } else {
      published_.fetch_add(unpublished_, std::memory_order_relaxed);
    }
    unpublished_ = 0;
    return time;
  }

 private:
  std::atomic<uint64_t>& published_;
  const bool isAlone_;
  const bool isSharded_;
  const uint32_t batch_;
  uint32_t unpublished_ = 0;
};

}  // namespace tiercache
