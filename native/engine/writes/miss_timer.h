#pragma once

#include "engine/entries/cache_view.h"

namespace tiercache {

// Measures what a miss costs: the time from it to the write of the same key, on the same thread.
class MissTimer {
 public:
  // Once a tenant has a mean, only some of its misses are timed. With penalty classes all are,
  // since the time decides the entry's class.
  void start(const Tenant& tenant, const ShardPool& shardPool, uint64_t hash) {
    constexpr uint32_t kTimeEvery = 8;
    if (!tenant.hasPenaltyClasses) {
      if (tenant.hintedMissMillis != 0) return;
      if (shardPool.missesTimed >= windowOf(tenant) && scramble(++misses_) % kTimeEvery != 0)
        return;
    }
    pending_[hash % pending_.size()] = {hash, os::nowMicros()};
    isUsed_ = true;
  }

  // Milliseconds, or zero if the key's miss was not timed.
  float stop(uint64_t hash) {
    // A write this much later has nothing to do with the miss.
    constexpr uint64_t kLongestMicros = 60'000'000;
    if (!isUsed_) return 0;
    Pending& pending = pending_[hash % pending_.size()];
    if (pending.hash != hash) return 0;
    pending.hash = 0;
    const uint64_t micros = os::nowMicros() - pending.since + 1;
    return micros > kLongestMicros ? 0 : static_cast<float>(micros) / 1000;
  }

  static void record(const Pool& pool, ShardPool& shardPool, float millis) {
    if (shardPool.missesTimed < windowOf(pool)) shardPool.missesTimed += 1;
    const float mean = shardPool.missMillis;
    shardPool.missMillis = mean + (millis - mean) / static_cast<float>(shardPool.missesTimed);
  }

 private:
  // Each shard has a mean of its own, and together they remember as many misses as one would.
  static uint32_t windowOf(const Pool& pool) { return std::max(256U / pool.shardCount, 16U); }

  struct Pending {
    uint64_t hash;
    uint64_t since;
  };

  std::array<Pending, 1024> pending_{};
  uint64_t misses_ = 0;
  bool isUsed_ = false;
};

}  // namespace tiercache
