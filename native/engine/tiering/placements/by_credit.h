// `auto`. A move costs as much as `price` slow hits. A period is as many requests as the fast tier
// has entries.
//
//   - An entry starts with half a credit, earns one for each hit, and pays rent between hits.
//   - The rent is the rate of hits that idle entries of the fast tier get. So it falls to nothing
//     when the traffic moves elsewhere.
//   - A slow entry is promoted once its credit rounds to the price.
//   - Of a sample of fast entries, the one with the least credit for its idle time is demoted.
//   - New keys start in the fast tier if a slow start would have cost recent ones more than the
//     demotion that they cause there.
#pragma once

#include "engine/tiering/placements/rent.h"

namespace tiercache::placements {

class ByCredit {
 public:
  static constexpr bool kWritesAreFast = false;

  explicit ByCredit(uint32_t price)
      : price_(price), credit_(kMostSteps / (2 * price)), burstCredit_(credit_ / (2 * price)) {}

  Tier admit(const FastTier& fast, Access& access) const {
    Published<float>& cost = fast.shardPool.slowStartCost;
    cost = cost * (1 - newKeyWeight(fast)) + kNearlyZero;
    access.heat = kIsNew | credit_ / 2;
    if (cost > static_cast<float>(price_) || fast.hasRoom() || fast.isUnderShare()) return kFast;
    if (!fast.cache.compresses(kSlow) || !fast.cache.settings.background) return kSlow;
    // Compression is most of a move's cost, and the mover can do it instead of the writer.
    access.heat = kAwaitsCompression;
    return kFast;
  }

  // For an entry from a snapshot.
  void restoreHeat(Access& access, uint32_t hits) const {
    access.heat = std::min(credit_ / 2 + hits * credit_, kMostSteps);
  }

  bool recordHit(const FastTier& fast, Access& access, Hit hit) {
    const float rate = rent_.recordHit(fast, hit) * kRentIn[hit.tier] *
                       static_cast<float>(credit_) / fast.pool.fastWeight;
    const auto owed =
        static_cast<int64_t>(rate * static_cast<float>(static_cast<int64_t>(hit.age)));
    const uint32_t before = access.heat & kMostSteps;
    const int64_t least =
        hit.tier == kSlow && hit.age > kLongGapPeriods * fast.period() ? credit_ : 0;
    const uint32_t isBurst = hit.age * kBurstsPerPeriod < fast.period() ? 1 : 0;
    const uint32_t steps = std::max<int64_t>(before - std::max(owed, least), 0) + credit_ -
                           isBurst * (credit_ - burstCredit_);
    const bool isNew = (access.heat & kIsNew) != 0 && hit.age < kIdlePeriods * fast.period();
    access.heat = std::min(steps, kMostSteps);
    if (isNew) {
      const uint32_t cost = 1 + (hasEarned(steps) ? 2 * price_ : 0);
      fast.shardPool.slowStartCost += static_cast<float>(cost) * newKeyWeight(fast);
      access.heat |= hasEarned(steps) ? 0 : kIsNew;
    }
    if (hit.tier == kFast) return false;
    if (!hasEarned(steps)) return fast.hasRoom() || fast.isUnderShare();
    // A burst would fill the mover's queue with one key, so it asks again only one time in 16.
    return isBurst == 0 || !hasEarned(before) || hit.now * kGoldenRatio >> 60 == 0;
  }

  float warmth(const FastTier& fast, const Access& access, uint64_t now) const {
    if (access.heat == kAwaitsCompression) return 0;
    return fast.pool.fastWeight * static_cast<float>((access.heat & kMostSteps) + credit_) /
           static_cast<float>(access.age(now) + 1);
  }

  static void recordDemotion(const FastTier& /*fast*/, ShardPool& /*representative*/,
                             Access& access, float /*warmth*/) {
    access.heat &= kIsNew;
  }

 private:
  // Hits within 1/32 of a period mostly come from one task, and say little about later ones. They
  // earn a credit only for as many as a promotion and its demotion cost.
  static constexpr uint32_t kBurstsPerPeriod = 32;
  // Fast entries pay a little under the rent and slow ones twice what they do, or entries of equal
  // worth would keep changing tiers.
  static constexpr std::array<float, 2> kRentIn = {0.75F, 1.5F};
  // A scan also brings the rent down to nothing. So that repeated scans do not add up, a slow hit
  // after a longer gap than this earns nothing.
  static constexpr uint32_t kLongGapPeriods = 3;

  // Heat is | isNew : 1 | steps of credit : 7 |. Credit stops at the price of a promotion and its
  // demotion, so that a former hot set soon gives way.
  static constexpr uint32_t kMostSteps = 127;
  static constexpr uint32_t kIsNew = 128;
  static constexpr uint32_t kAwaitsCompression = kIsNew;  // With no credit, in the fast tier.
  // A mean that decayed all the way would turn subnormal, which is slow on many processors.
  static constexpr float kNearlyZero = 1e-9F;

  bool hasEarned(uint32_t steps) const { return steps + (credit_ + 1) / 2 >= price_ * credit_; }

  static float newKeyWeight(const FastTier& fast) {
    const auto events = static_cast<float>(fast.period()) /
                        static_cast<float>(kMeansPerPeriod * fast.pool.shardCount);
    return 1 / std::max<float>(events, kLeastEvents);
  }

  uint32_t price_;
  uint32_t credit_;  // In steps, as is the next.
  uint32_t burstCredit_;
  Rent rent_;
};

}  // namespace tiercache::placements
