#pragma once

#include "engine/tiering/placements/context.h"

namespace tiercache::placements {

// `reuse-time`, the rule of sdTMM (Wang 2024, chapter 5). An entry is promoted when the time since
// its last access is below the fast tier's mean. Where the paper inserts an entry partway down an
// LRU list, this gives it a starting age. Heat only says whether the entry was hit since it came
// into its tier.
class ByReuseTime {
 public:
  static constexpr bool kWritesAreFast = true;

  static Tier admit(const FastTier& /*fast*/, Access& /*access*/) { return kFast; }
  static void restoreHeat(Access& /*access*/, uint32_t /*hits*/) {}

  explicit ByReuseTime(bool hasInsertionPoints) : hasInsertionPoints_(hasInsertionPoints) {}

  [[gnu::noinline]] bool recordHit(const FastTier& fast, Access& access, Hit hit) {
    auto reuseTime = static_cast<float>(hit.age);
    meanReuseTime_[hit.tier] += (reuseTime - meanReuseTime_[hit.tier]) / kReuseWindow;
    if (hit.tier == kSlow && isJustInserted(access))
      reuseTime += kSlowStartingAge * meanReuseTime_[kSlow];
    access.heat = 1;
    if (hit.tier == kFast) return false;
    // Each slow hit raises the fast tier's mean. Otherwise the mean would freeze while nothing in
    // the fast tier is hit, although those entries keep growing older.
    meanReuseTime_[kFast] += 1;
    return reuseTime < meanReuseTime_[kFast] || fast.hasRoom();
  }

  float warmth(const FastTier& fast, const Access& access, uint64_t now) const {
    const float startingWarmth =
        isJustInserted(access) ? kFastStartingAge * fast.representativeShardPool.demotionWarmth : 0;
    return startingWarmth - static_cast<float>(access.age(now));
  }

  // Requests read the cache line of `demotionWarmth`, so it is updated once for several demotions
  // and not with each.
  static void recordDemotion(const FastTier& /*fast*/, ShardPool& representative, Access& access,
                             float warmth) {
    constexpr uint32_t kBatch = 16;
    constexpr float kBatchesRemembered = 4;
    access.heat = 0;
    DemotionBatch& batch = representative.demotionBatch;
    batch.sum += warmth;
    if (++batch.count < kBatch) return;
    representative.demotionWarmth +=
        (batch.sum / kBatch - representative.demotionWarmth) / kBatchesRemembered;
    batch = {};
  }

 private:
  // New entries start a quarter of the way from the fast tier's cold end, demoted ones half-way.
  static constexpr float kFastStartingAge = 0.75F;
  static constexpr float kSlowStartingAge = 0.5F;

  static constexpr float kReuseWindow = 1024;

  bool isJustInserted(const Access& access) const {
    return access.heat == 0 && hasInsertionPoints_;
  }

  bool hasInsertionPoints_;
  std::array<float, 2> meanReuseTime_{};  // Of the hits that this thread made.
};

}  // namespace tiercache::placements
