#include "engine/tiering/placement.h"

namespace tiercache {

Placement::Rule Placement::choose(const FixedSettings& settings) {
  switch (settings.placement) {
    case PlacementKind::ReuseTime:
      return placements::ByReuseTime(!settings.ablations.lacksInsertionPoints);
    case PlacementKind::Naive:
      return placements::Naive();
    case PlacementKind::DemoteOnly:
      return placements::DemoteOnly();
    default:
      return placements::ByCredit(settings.movePrice);
  }
}

void Placement::measurePeriod() const {
  const uint64_t entries = usage::entries(cache_, kFast);
  const uint64_t known = cache_.unlocked.fastEntries;
  // Every hit reads it, so a needless write would cost the readers a cache miss.
  if (std::max(entries, known) - std::min(entries, known) > entries / 32)
    cache_.unlocked.fastEntries = entries;
}

void Placement::recordDemotion(ShardPools& shardPools, const Pool& pool, Access& access,
                               float warmth) const {
  const placements::FastTier fast = fastTier(shardPools.view(), pool);
  ShardPool& representative = shardPools[representativeOf(pool)];
  std::visit([&](const auto& rule) { rule.recordDemotion(fast, representative, access, warmth); },
             rule_);
  measurePeriod(shardPools.totals().demotions);
}

}  // namespace tiercache
