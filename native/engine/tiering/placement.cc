#include "engine/tiering/placement.h"

#include <cmath>

namespace tiercache {

Placement::Rule Placement::choose(const Settings& settings) {
  switch (settings.placement) {
    case PlacementKind::ReuseTime:
      return placements::ByReuseTime(!settings.ablations.lacksInsertionPoints);
    case PlacementKind::Naive:
      return placements::Naive();
    case PlacementKind::DemoteOnly:
      return placements::DemoteOnly();
    default:
      return placements::ByHeat();
  }
}

void Placement::calibrate(uint64_t fastEntries) const {
  const float rate = 1 / (placements::kTurnsPerHalfLife * static_cast<float>(fastEntries + 1));
  // Every hit reads it, so a needless write would cost the readers a cache miss.
  if (std::abs(rate - commons_.gauges.coolingRate) > rate / 32) commons_.gauges.coolingRate = rate;
}

void Placement::recordDemotion(Holdings& holdings, const Tenant& owner, Access& access,
                               float warmth, uint64_t now) const {
  const placements::FastTier fast = fastTier(holdings.view(), owner);
  Holding& keeper = holdings[barKeeper(owner)];
  std::visit([&](const auto& rule) { rule.recordDemotion(fast, keeper, access, warmth, now); },
             rule_);
  // Counting reads a line of every shard, so it is done once for many demotions.
  if (holdings.totals().demotions % (uint64_t{16} * commons_.settings.shardCount) == 0)
    calibrate(census::entries(commons_, kFast));
}

}  // namespace tiercache
