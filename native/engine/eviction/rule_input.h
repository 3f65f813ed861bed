#pragma once

#include <cmath>

#include "engine/entries/cache_view.h"
#include "engine/eviction/rules.h"

namespace tiercache {

// Scores are salted as access words are, and for the same reason.
inline double scoreOf(const CacheView& cache, uint64_t word) {
  return std::bit_cast<double>(word ^ cache.settings.salt);
}

inline uint64_t wordOfScore(const CacheView& cache, double score) {
  return std::bit_cast<uint64_t>(score) ^ cache.settings.salt;
}

inline double scoreOf(const CacheView& cache, const Entry& entry) {
  if (!entry.header().hasScore) return 0;
  return scoreOf(cache, entry.scoreWord().load(std::memory_order_relaxed));
}

inline RuleInput ruleInputOf(const Pool& pool, const ShardPool& shardPool, EntryHeader header,
                             const Access& access, uint64_t now, float cost, double score) {
  const auto real = [](uint64_t count) { return static_cast<double>(static_cast<int64_t>(count)); };
  return {.now = real(now),
          .age = real(access.age(now)),
          .interval = access.hasInterval() ? fromShortCount(access.interval) : HUGE_VAL,
          .hits = real(access.hits),
          .bytes = real(header.entryBytes()),
          .cost = cost == 0 ? 1 : cost,
          .score = score,
          .inflation = shardPool.tuned.inflation,
          .entries = real(pool.roughEntries + 1)};
}

}  // namespace tiercache
