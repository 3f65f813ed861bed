#include "engine/tiering/placements/by_heat.h"

namespace tiercache::placements {
namespace {

// A watch ends at random, after this many hits on average, so one hot key cannot pay for all.
constexpr uint32_t kWatchedHits = 16;

// A new key that is first read later than this would have been demoted by then.
constexpr float kNewTurns = 4;

// Heat is a noisy count, so one lucky hit must not set an exchange off.
constexpr float kMargin = 1.25F;
constexpr float kLeadInHits = 1.5F;

// A debt of one promotion for each fast entry asks for this many hits more.
constexpr float kLeadInHitsPerDebt = 6;

// How much of the rate that one interval suggests is believed.
constexpr float kTrust = 0.5F;

}  // namespace

[[gnu::noinline]] bool ByHeat::judge(const FastTier& fast, Heat& heat, float level, Hit hit,
                                     float halfLives, uint32_t luck) {
  const float turns = halfLives * kTurnsPerHalfLife;
  const bool endsWatch = (luck >> 8) % kWatchedHits == 0;
  const Watch watch = heat.watch;
  if (watch == Watch::New && turns < kNewTurns) fast.holding.hitsPerNewKey += 1 / kNewKeyWindow;
  const bool hasArrived = watch == Watch::Promoted || (watch == Watch::New && shifts_.isTotal());
  if (hasArrived && hit.tier == kFast) hitsGained_ += 1;
  if (watch == Watch::Demoted && turns < kNewTurns) hitsGained_ -= 1;
  if (endsWatch || (watch == Watch::New && turns >= kNewTurns)) heat.watch = Watch::None;
  if (hit.tier == kFast) return false;

  // It waits in the queue, unless it was dropped from there. So it asks again, but seldom.
  if (watch == Watch::Promoted) {
    heat.watch = watch;
    return endsWatch || turns > 0.25F;
  }
  const float lead = kPerHit * (kLeadInHits + kLeadInHitsPerDebt * debt_);
  if (turns < kQuickTurns && (watch == Watch::New ? shifts_.isTotal() : shifts_.isShifting())) {
    // Two hits' heat would make it the next to leave, so it gets that of the rate they suggest.
    // It must outrank even the warmest of a set that is no longer read.
    const float suggested =
        shifts_.isTotal() ? Heat::kMaxLevel : kTrust * kPerHit / (0.693F * halfLives + 1e-6F);
    heat.level =
        std::max(heat.level, static_cast<uint32_t>(std::min<float>(suggested, Heat::kMaxLevel)));
  } else if (level * fast.owner.fastFavour <= bar(fast, hit.now) * kMargin + lead) {
    return fast.hasRoom() || fast.isOwed();
  } else if (heat.watch == Watch::New) {
    // Had it started in the fast tier, this exchange would have been saved.
    fast.holding.hitsPerNewKey += kHitsToRepayExchange / kNewKeyWindow;
  }
  heat.watch = Watch::Promoted;
  promotions_ += 1;
  return true;
}

// All threads have one debt, which fades as heat does. Each adds to it now and then, and an
// addition that loses a race is lost.
[[gnu::noinline]] void ByHeat::settle(const FastTier& fast, uint64_t now) {
  Published<float>& debt = fast.commons.gauges.promotionDebt;
  const float turns = static_cast<float>(now - std::min(now, settledAt_)) / fast.turn();
  const float forgiven = kHitsPerSettling / fast.turn() / kTurnsPerHalfLife;
  const float change = (promotions_ - hitsGained_ / kHitsToRepayExchange) / fast.turn();
  debt_ = std::max(debt * halve(forgiven) + change, 0.0F);
  debt = debt_;
  shifts_.pass(turns, promotions_, hitsGained_);
  promotions_ = hitsGained_ = 0;
  hitsToSettling_ = kHitsPerSettling;
  settledAt_ = now;
}

}  // namespace tiercache::placements
