#pragma once

#include "engine/placement.h"

namespace tiercache {

// Records one thread's requests: the request clock, the statistics and each entry's access word.
// It takes no lock, and an update that loses a race is dropped.
class Tracker {
 public:
  Tracker(Core& core, Placement& placement) : core_(core), placement_(placement) {}

  // Advances the request clock.
  uint64_t tick() {
    const uint64_t now = core_.now() + 1;
    core_.header.requestClock.store(now, std::memory_order_relaxed);
    return now;
  }

  void countMiss(Tenant& tenant) { increment(tenant.requests[stripe_].misses); }

  // `word` is the entry's access word as of the read. True: the entry should be promoted.
  bool recordHit(Tenant& tenant, const Entry& entry, uint64_t word) {
    const Tier tier = entry.handle().tier();
    increment(tenant.requests[stripe_].hits[tier]);
    const uint64_t now = tick();
    Access access = core_.access(word);
    // The hottest entries stay unwritten, so their cache lines can be shared between cores.
    if (tier == kFast && access.hits == Access::kMaxCount && access.age(now) < tenant.quietTime) {
      return false;
    }
    const bool promote = advance(access, now, tier);
    [[maybe_unused]] const OptimisticScope optimistic;
    entry.accessWord().compare_exchange_strong(word, core_.word(access), std::memory_order_relaxed);
    return promote;
  }

  // Adds an access at `now`. True: the entry should be promoted.
  bool advance(Access& access, uint64_t now, Tier tier) {
    const uint64_t age = access.age(now);
    access.stamp = now;
    access.hits = std::min(access.hits + 1, Access::kMaxCount);
    access.interval = compressTime(age);
    return core_.hasSlowTier() && placement_.recordHit(access, age, now, tier);
  }

 private:
  static void increment(std::atomic<uint64_t>& counter) {
    counter.store(counter.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  }

  Core& core_;
  Placement& placement_;
  uint32_t stripe_ = 0;
};

}  // namespace tiercache
