// `auto`. A turn is as many requests as the fast tier has entries.
//
// Heat is a count of hits that halves in twenty turns. A slow entry is promoted when it is clearly
// warmer than those that leave the fast tier. That comes close to the best placement for steady
// traffic, with few moves, but takes many turns to follow a change. So, as in HybridTier (Song et
// al. 2025), there is a quick rule beside it:
//
//   - For some turns after the hot set has moved, two close hits are enough for a promotion.
//   - An entry that has been idle far longer than its heat predicts counts as cold.
//
// A move costs as much as several slow hits, so the hits that follow are counted for both promoted
// entries and new keys. Promotions that gain too few hits add to a debt, which raises the threshold
// for later ones. New keys start in the slow tier unless their tenant's recent new keys were read
// often enough.
#pragma once

#include "engine/tiering/placements/context.h"
#include "engine/tiering/placements/shift_detector.h"

namespace tiercache::placements {

class ByHeat {
 public:
  static constexpr bool kWritesAreFast = false;

  Tier admit(const FastTier& fast, Access& access) const {
    Published<float>& hits = fast.holding.hitsPerNewKey;
    hits = hits * (1 - 1 / kNewKeyWindow) + kNearlyZero;
    const bool isPromising =
        hits > kHitsToRepayDemotion || (shifts_.isTotal() && hits > kHitsInShift);
    // A key that is expected to be read starts with the heat of those expected hits. With the heat
    // of only one hit, it would be the next to be demoted.
    const uint32_t expected =
        shifts_.isShifting() ? Heat::kMaxLevel : static_cast<uint32_t>(kPerHit * hits);
    access.heat =
        Heat{isPromising ? std::min(expected, Heat::kMaxLevel) : kPerHit, Watch::New}.pack();
    return isPromising || fast.hasRoom() || fast.isOwed() ? kFast : kSlow;
  }

  // For an entry from a snapshot.
  static void warmUp(Access& access, uint32_t hits) {
    access.heat = Heat{kPerHit * (1 + std::min(hits, 7U)), Watch::None}.pack();
  }

  bool recordHit(const FastTier& fast, Access& access, Hit hit) {
    const float rate = fast.commons.gauges.coolingRate;
    const float halfLives = static_cast<float>(static_cast<int64_t>(hit.age)) * rate;
    const auto luck = static_cast<uint32_t>(hit.now * kGoldenRatio >> 32);
    Heat heat = Heat::unpack(access.heat);
    // Rounding at random keeps small losses from vanishing.
    const float level = believed(heat.level, halfLives) + kPerHit;
    const float dither = static_cast<float>(luck >> 16) / 65536;
    heat.level = std::min(static_cast<uint32_t>(level + dither), Heat::kMaxLevel);

    const bool isQuick = halfLives < kQuickTurns / kTurnsPerHalfLife;
    if (isQuick) shifts_.noteQuickHit(hit.tier == kSlow);
    if (shifts_.isShifting()) shifts_.noteHit(hit.tier == kFast, halfLives * kTurnsPerHalfLife);
    if (--hitsToSettling_ == 0) settle(fast, hit.now);
    const bool isUnusual = heat.watch != Watch::None || hit.tier == kSlow;
    const bool promotes = isUnusual && judge(fast, heat, level, hit, halfLives, luck);
    access.heat = heat.pack();
    return promotes;
  }

  static float warmth(const FastTier& fast, const Access& access, uint64_t now) {
    return fast.owner.fastFavour *
           believed(Heat::unpack(access.heat).level, fast.halfLives(access.age(now)));
  }

  static void recordDemotion(const FastTier& fast, Holding& keeper, Access& access, float warmth,
                             uint64_t now) {
    moveBar(keeper, bar(fast, now), warmth, now);
    access.heat = Heat{Heat::unpack(access.heat).level, Watch::Demoted}.pack();
  }

 private:
  // Why an entry's next few hits are being counted.
  enum class Watch : uint8_t { None, New, Promoted, Demoted };

  //   | watch : 2 | level : 6 |
  struct Heat {
    static constexpr uint32_t kMaxLevel = 63;

    static Heat unpack(uint32_t bits) { return {bits & kMaxLevel, static_cast<Watch>(bits >> 6)}; }
    uint32_t pack() const { return level | static_cast<uint32_t>(watch) << 6; }

    uint32_t level;
    Watch watch;
  };

  static constexpr uint32_t kPerHit = 4;
  static constexpr float kQuickTurns = 2;
  static constexpr float kNewKeyWindow = 256;
  static constexpr float kHitsToRepayDemotion = 4;
  // During a shift, this only keeps out tenants that do not read their new keys.
  static constexpr float kHitsInShift = 0.6F;
  static constexpr float kSurprise = 3;
  static constexpr uint32_t kHitsPerSettling = 256;

  // Returns the heat level after this long without a hit. A level implies a rate of hits. If three
  // hits should have come at that rate and none did, the level is lowered to fit the idle time.
  static float believed(uint32_t level, float halfLives) {
    const float cooled = static_cast<float>(level) * halve(halfLives);
    const float limit = kSurprise * kPerHit / 0.693F;
    return cooled * halfLives > limit ? limit / halfLives : cooled;
  }

  // The bar decays as the entries' heat does. Otherwise a bar set by a former hot set would block
  // promotions for ever.
  static float bar(const FastTier& fast, uint64_t now) {
    return fast.bar.warmth * halve(fast.halfLives(Access{.stamp = fast.bar.stamp}.age(now)));
  }

  bool judge(const FastTier& fast, Heat& heat, float level, Hit hit, float halfLives,
             uint32_t luck);
  void settle(const FastTier& fast, uint64_t now);

  ShiftDetector shifts_;
  float debt_ = 0;  // Promotions not repaid, for each entry of the fast tier.

  // These are this thread's counts since it last called `settle`.
  float promotions_ = 0;
  float hitsGained_ = 0;
  uint32_t hitsToSettling_ = kHitsPerSettling;
  uint64_t settledAt_ = 0;
};

}  // namespace tiercache::placements
