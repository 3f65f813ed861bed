// Decides who sits in the fast tier. It keeps its knowledge in `Access::heat`, and never changes
// what eviction reads.
//
//   auto         Heat is a count of hits that halves over time. A slow entry is promoted when it is
//                clearly warmer than those that leave the fast tier.
//   reuse-time   sdTMM (Wang 2024, chapter 5): promoted when the time since its last access is
//                below the fast tier's mean. The paper's insertion points become starting ages, and
//                heat only says whether the entry was hit since it came into its tier.
//   naive        Promoted on every hit.
//   demote-only  Never promoted.
#pragma once

#include "engine/entries/core.h"

namespace tiercache {

class Placement {
 public:
  explicit Placement(Core& core) : core_(core), kind_(core.settings.placement) {}

  // ---- For the one thread that makes requests through this object.

  uint32_t startingHeat() const { return kind_ == PlacementKind::Auto ? kHeatPerHit : 0; }

  // Updates the heat for a hit `age` requests after the last. True: it should move to the fast
  // tier.
  bool recordHit(Tenant& owner, Access& access, uint64_t age, uint64_t now, Tier tier) {
    switch (kind_) {
      case PlacementKind::Auto:
        return recordHeat(owner, access, age, now, tier);
      case PlacementKind::ReuseTime:
        return recordReuse(access, age, tier);
      default:
        return kind_ == PlacementKind::Naive && tier == kSlow;
    }
  }

  // Whether a new value goes to the fast tier even when its key is cold.
  bool writesAreFast() const { return kind_ != PlacementKind::Auto; }

  // ---- For the holder of the write lock.

  // The lowest is demoted first.
  float warmth(Tenant& owner, const Access& access, uint64_t now) const;

  void recordDemotion(Tenant& owner, Access& access, float warmth, uint64_t now);

  // Fits the half-life of heat to the number of entries that the fast tier holds.
  void calibrate(uint64_t fastEntries);

 private:
  static constexpr uint32_t kHeatPerHit = 8;
  static constexpr float kPromotionMargin = 1.25F;

  // An exchange costs as much as several slow hits, so one lucky hit must not set it off.
  static constexpr float kHeatToRepayMove = 1.5F * kHeatPerHit;

  float cooled(float heat, uint64_t requests) const {
    return heat *
           halve(static_cast<float>(static_cast<int64_t>(requests)) * core_.header.coolingRate);
  }

  bool recordHeat(Tenant& owner, Access& access, uint64_t age, uint64_t now, Tier tier) const {
    // Rounding at random keeps small losses from vanishing.
    const float dither =
        static_cast<float>(static_cast<uint32_t>(now * kGoldenRatio >> 48)) / 65536;
    const float heat = cooled(static_cast<float>(access.heat), age) + kHeatPerHit;
    access.heat = std::min(static_cast<uint32_t>(heat + dither), Access::kMaxCount);
    return tier == kSlow && deservesPromotion(owner, heat, now);
  }

  bool deservesPromotion(Tenant& owner, float heat, uint64_t now) const;
  bool recordReuse(Access& access, uint64_t age, Tier tier);
  bool isJustInserted(const Access& access) const {
    return access.heat == 0 && !core_.settings.ablations.lacksInsertionPoints;
  }
  bool fastTierHasRoom() const;
  float bar(Tenant& owner, uint64_t now) const;

  // A tenant with a budget in the fast tier competes only with itself.
  Tenant& barKeeper(Tenant& owner) const {
    return core_.header.hasFastBudgets ? owner : core_.tenants[0];
  }

  Core& core_;

  const PlacementKind kind_;
  std::array<float, 2> meanReuseTime_{};
};

}  // namespace tiercache
