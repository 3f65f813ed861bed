#pragma once

#include "engine/tiering/placements/context.h"

namespace tiercache::placements {

// `auto`. Heat is a count of hits that halves over time. A slow entry is promoted when it is
// clearly warmer than those that leave the fast tier.
class ByHeat {
 public:
  static constexpr uint32_t kHeatPerHit = 8;
  static constexpr uint32_t kStartingHeat = kHeatPerHit;
  static constexpr bool kWritesAreFast = false;

  static bool recordHit(const FastTier& fast, Access& access, Hit hit) {
    // Rounding at random keeps small losses from vanishing.
    const float dither =
        static_cast<float>(static_cast<uint32_t>(hit.now * kGoldenRatio >> 48)) / 65536;
    const float heat = cooled(fast, static_cast<float>(access.heat), hit.age) + kHeatPerHit;
    access.heat = std::min(static_cast<uint32_t>(heat + dither), Access::kMaxCount);
    return hit.tier == kSlow && deservesPromotion(fast, heat, hit.now);
  }

  static float warmth(const FastTier& fast, const Access& access, uint64_t now) {
    return cooled(fast, static_cast<float>(access.heat), access.age(now));
  }

  static void recordDemotion(const FastTier& fast, Bar& moved, Access& /*access*/, float warmth,
                             uint64_t now) {
    moveBar(moved, bar(fast, now), warmth, now);
  }

 private:
  static constexpr float kPromotionMargin = 1.25F;

  // An exchange costs as much as several slow hits, so one lucky hit must not set it off.
  static constexpr float kHeatToRepayMove = 1.5F * kHeatPerHit;

  static float cooled(const FastTier& fast, float heat, uint64_t requests) {
    return heat * halve(static_cast<float>(static_cast<int64_t>(requests)) *
                        fast.commons.gauges.coolingRate);
  }

  // It cools as the fast tier's entries do, or a hot set that moved on would keep its place for
  // good.
  static float bar(const FastTier& fast, uint64_t now) {
    return cooled(fast, fast.bar.warmth, Access{.stamp = fast.bar.stamp}.age(now));
  }

  [[gnu::noinline]] static bool deservesPromotion(const FastTier& fast, float heat, uint64_t now) {
    return heat > bar(fast, now) * kPromotionMargin + kHeatToRepayMove || fast.hasRoom();
  }
};

}  // namespace tiercache::placements
