#pragma once

#include <variant>

#include "engine/entries/shard_pools.h"
#include "engine/tiering/placements/by_credit.h"
#include "engine/tiering/placements/by_reuse_time.h"
#include "engine/tiering/placements/naive.h"

namespace tiercache {

// Decides which entries are in the fast tier, by the rule of placements/ that the cache was made
// with.
class Placement {
 public:
  explicit Placement(const CacheView& cache) : cache_(cache), rule_(choose(cache.settings)) {}

  // ---- For the one thread that makes requests through this object.

  Tier admit(const ShardView& shard, const Pool& pool, Access& access) const {
    if (!cache_.hasSlowTier()) return kFast;
    measurePeriod(shard.state.totals.inserts);
    return std::visit([&](const auto& rule) { return rule.admit(fastTier(shard, pool), access); },
                      rule_);
  }

  void restoreHeat(Access& access, uint32_t hits) const {
    std::visit([&](const auto& rule) { rule.restoreHeat(access, hits); }, rule_);
  }

  bool writesAreFast() const {
    return std::visit([](const auto& rule) { return rule.kWritesAreFast; }, rule_);
  }

  bool recordHit(const ShardView& shard, const Pool& pool, Access& access, placements::Hit hit) {
    return std::visit(
        [&](auto& rule) { return rule.recordHit(fastTier(shard, pool), access, hit); }, rule_);
  }

  // ---- For the holder of a shard's lock.

  float warmth(const ShardView& shard, const Pool& pool, const Access& access, uint64_t now) const {
    return std::visit(
        [&](const auto& rule) { return rule.warmth(fastTier(shard, pool), access, now); }, rule_);
  }

  void recordDemotion(ShardPools& shardPools, const Pool& pool, Access& access, float warmth) const;

 private:
  using Rule = std::variant<placements::ByCredit, placements::ByReuseTime, placements::Naive,
                            placements::DemoteOnly>;

  static Rule choose(const FixedSettings& settings);

  // Counting the fast tier's entries reads a line of every shard, so it is done once for many
  // events.
  void measurePeriod(uint64_t events) const {
    if ((events & (16 * std::bit_ceil(cache_.settings.shardCount) - 1)) == 0) measurePeriod();
  }
  void measurePeriod() const;

  const Pool& representativeOf(const Pool& pool) const {
    return cache_.dividesFastTier() ? pool : cache_.poolTable[0];
  }

  placements::FastTier fastTier(const ShardView& shard, const Pool& pool) const {
    const Pool& representative = representativeOf(pool);
    return {cache_,         shard.state,
            pool,           shard.shardPool(pool),
            representative, shard.shardPool(representative)};
  }

  const CacheView& cache_;
  Rule rule_;
};

}  // namespace tiercache
