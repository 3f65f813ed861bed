#pragma once

#include <variant>

#include "engine/tiering/placements/by_heat.h"
#include "engine/tiering/placements/by_reuse_time.h"
#include "engine/tiering/placements/naive.h"

namespace tiercache {

// Decides who sits in the fast tier, by the rule of placements/ that the cache was made with.
class Placement {
 public:
  explicit Placement(Core& core) : core_(core), rule_(choose(core.settings)) {}

  // ---- For the one thread that makes requests through this object.

  uint32_t startingHeat() const {
    return std::visit([](const auto& rule) { return rule.kStartingHeat; }, rule_);
  }

  bool writesAreFast() const {
    return std::visit([](const auto& rule) { return rule.kWritesAreFast; }, rule_);
  }

  bool recordHit(Tenant& owner, Access& access, placements::Hit hit) {
    return std::visit([&](auto& rule) { return rule.recordHit(fastTier(owner), access, hit); },
                      rule_);
  }

  // ---- For the holder of the write lock.

  float warmth(Tenant& owner, const Access& access, uint64_t now) const {
    return std::visit([&](const auto& rule) { return rule.warmth(fastTier(owner), access, now); },
                      rule_);
  }

  void recordDemotion(Tenant& owner, Access& access, float warmth, uint64_t now);

  // Fits the half-life of heat to the number of entries that the fast tier holds.
  void calibrate(uint64_t fastEntries);

 private:
  using Rule = std::variant<placements::ByHeat, placements::ByReuseTime, placements::Naive,
                            placements::DemoteOnly>;

  static Rule choose(const Settings& settings);

  // A tenant with a budget in the fast tier competes only with itself.
  placements::FastTier fastTier(Tenant& owner) const {
    return {core_, core_.header.hasFastBudgets ? owner : core_.tenants[0]};
  }

  Core& core_;
  Rule rule_;
};

}  // namespace tiercache
