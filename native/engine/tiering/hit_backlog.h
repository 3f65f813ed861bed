// Hits that one thread's heap tier served, and that their entries do not show yet.
//
// Updating an entry's access word costs as much as reading the entry, and nobody looks at that word
// until an entry has to leave or move. So the hits on each entry are combined into a run, which is
// delivered only when that may be near.
#pragma once

#include <vector>

#include "engine/entries/usage.h"

namespace tiercache {

// What the engine needs to know of a hit that it did not serve.
struct HitInfo {
  uint64_t hash;
  PoolId pool;
  uint32_t bytes : 31;  // Of the entry, uncompressed.
  uint32_t isSlow : 1;
};

// lib/addon/heap-exchange.ts writes this layout.
struct LoggedHit {
  HitInfo info;
  uint32_t keyNumber;  // A small number that stands for the key in the heap tier.
  uint32_t cache;      // Only the binding reads it.
};

// Hits on one entry. The times are those of the request clock.
struct HitRun {
  uint64_t hash;
  uint64_t first;
  uint64_t last;
  uint32_t count;
  PoolId pool;
};

class HitBacklog {
 public:
  explicit HitBacklog(const CacheView& cache) : cache_(cache) {}

  std::span<const HitRun> runs() const { return runs_; }
  bool isEmpty() const { return runs_.empty(); }

  // Call before adding these. It starts loading their runs, so that the cache misses overlap.
  void prepare(std::span<const LoggedHit> hits) {
    runOf_.resize(kKeyNumbers);
    for (const LoggedHit& hit : hits) {
      const uint16_t known = runOf_[hit.keyNumber % kKeyNumbers];
      if (known < runs_.size()) prefetchToWrite(&runs_[known]);
    }
  }

  void add(const HitInfo& hit, uint32_t keyNumber, uint64_t now) {
    uint16_t& known = runOf_[keyNumber % kKeyNumbers];
    if (known < runs_.size() && runs_[known].hash == hit.hash) {
      runs_[known].last = now;
      runs_[known].count += runs_[known].count < UINT32_MAX ? 1 : 0;
    } else {
      known = static_cast<uint16_t>(runs_.size());
      runs_.push_back({hit.hash, now, now, 1, hit.pool});
      isUrgent_ = isUrgent_ || (cache_.settings.shared && hasMax(hit.pool));
    }
    isUrgent_ = isUrgent_ || hit.isSlow != 0;
  }

  void clear() {
    runs_.clear();
    isUrgent_ = false;
  }

  // Whether entries may leave or move with no write of this thread: by a promotion, or by another
  // thread's write.
  bool isDue() const {
    return isUrgent_ || runs_.size() >= kMostRuns ||
           ((cache_.settings.shared || cache_.hasSlowTier()) && isNearlyFull());
  }

  bool isDueBeforeWrite(const Tenant& tenant) const {
    if (isNearlyFull()) return true;
    return hasMax(tenant.id) &&
           !usage::tenantIsWithin(cache_, tenant, threeQuartersOf(tenant.maxBytes));
  }

 private:
  // A delivery of this many takes about a millisecond.
  static constexpr size_t kMostRuns = 1 << 14;
  static constexpr size_t kKeyNumbers = 1 << 16;

  // No value is larger than a quarter of the cache, so with that much free no write evicts.
  static uint64_t threeQuartersOf(uint64_t limit) { return limit - limit / 4; }

  bool hasMax(PoolId pool) const {
    return cache_.poolAt(cache_.poolAt(pool).tenantId).maxBytes < UINT64_MAX;
  }

  bool isNearlyFull() const {
    const TierSlabs& fast = cache_.slabs.state(kFast);
    return fast.freeCount() < fast.limit - threeQuartersOf(fast.limit) ||
           (cache_.adminState.limitsEntries() &&
            usage::entries(cache_) > threeQuartersOf(cache_.adminState.maxEntries.get()));
  }

  const CacheView& cache_;
  std::vector<HitRun> runs_;
  std::vector<uint16_t> runOf_;  // By key number. Only a hint, so it is never cleared.
  bool isUrgent_ = false;
};

}  // namespace tiercache
