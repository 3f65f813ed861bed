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

void Placement::calibrate(uint64_t fastEntries) {
  // Long enough for the coldest keys of the fast tier to collect several hits.
  constexpr float kHalfLifePerFastEntry = 20;
  const float rate = 1 / (kHalfLifePerFastEntry * static_cast<float>(fastEntries + 1));
  // Every hit reads it, so a needless write would cost the readers a cache miss.
  if (std::abs(rate - core_.header.coolingRate) > rate / 32) core_.header.coolingRate = rate;
}

void Placement::recordDemotion(Tenant& owner, Access& access, float warmth, uint64_t now) {
  std::visit([&](const auto& rule) { rule.recordDemotion(fastTier(owner), access, warmth, now); },
             rule_);
  calibrate(core_.header.totals.entries[kFast]);
}

}  // namespace tiercache
