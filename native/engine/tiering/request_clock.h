#pragma once

#include "engine/entries/cache_view.h"

namespace tiercache {

// The clock that counts the requests of all threads. Each thread adds its own in batches, or the
// clock's cache line would bounce between cores. Batches grow with the number of shards, since a
// larger cache has more threads and is less affected by a small skew.
class RequestClock {
 public:
  explicit RequestClock(const CacheView& cache)
      : published_(cache.unlocked.requestClock),
        isPrivate_(!cache.settings.shared),
        isSharded_(cache.isSharded()),
        batch_(isPrivate_ && !isSharded_ ? 1
                                         : std::clamp(16 * cache.settings.shardCount, 64U, 1024U)) {
  }

  uint64_t now() const { return published_.load(std::memory_order_relaxed) + unpublished_; }

  uint64_t ownRequests() const { return own_ + unpublished_; }

  // A cache with few entries needs their exact order. Such a cache has either one shard or large
  // values, so writes in the first case, and large entries in the second, publish the clock at
  // once.
  uint64_t tick(bool isWrite, bool isLarge) {
    unpublished_++;
    const uint64_t time = now();
    if (unpublished_ < batch_ && !(isSharded_ ? isLarge : isWrite)) return time;
    if (isPrivate_) {
      published_.store(time, std::memory_order_relaxed);
    } else {
      published_.fetch_add(unpublished_, std::memory_order_relaxed);
    }
    own_ += std::exchange(unpublished_, 0);
    return time;
  }

 private:
  std::atomic<uint64_t>& published_;
  const bool isPrivate_;
  const bool isSharded_;
  const uint32_t batch_;
  uint32_t unpublished_ = 0;
  uint64_t own_ = 0;  // This thread's published requests.
};

}  // namespace tiercache
