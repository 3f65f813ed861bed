#pragma once

#include <cmath>

#include "engine/entries/core.h"
#include "engine/eviction/rules.h"

namespace tiercache {

// Scores are salted as access words are, and for the same reason.
inline double scoreOf(const Core& core, uint64_t word) {
  return std::bit_cast<double>(word ^ core.settings.salt);
}

inline uint64_t wordOfScore(const Core& core, double score) {
  return std::bit_cast<uint64_t>(score) ^ core.settings.salt;
}

inline double scoreOf(const Core& core, const Entry& entry) {
  if (!entry.shape().hasScore) return 0;
  return scoreOf(core, entry.scoreWord().load(std::memory_order_relaxed));
}

inline Facts factsOf(const Tenant& tenant, Shape shape, const Access& access, uint64_t now,
                     float cost, double score) {
  const auto real = [](uint64_t count) { return static_cast<double>(static_cast<int64_t>(count)); };
  return {.now = real(now),
          .age = real(access.age(now)),
          .interval = access.hasInterval() ? expand(access.interval) : HUGE_VAL,
          .hits = real(access.hits),
          .bytes = real(shape.entryBytes()),
          .cost = cost == 0 ? 1 : cost,
          .score = score,
          .inflation = tenant.learned.inflation,
          .entries = real(tenant.roughEntries + 1)};
}

}  // namespace tiercache
