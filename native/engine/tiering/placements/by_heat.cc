#include "engine/tiering/placements/by_heat.h"

namespace tiercache::placements {
namespace {

// A watch ends at random, after this many hits on average, so that one very hot key cannot repay
// the debt of all promotions.
constexpr uint32_t kWatchedHits = 16;

// A new key that is first read later than this would have been demoted by then.
constexpr float kNewTurns = 4;

// Heat is noisy, so promotion needs a margin over the bar that one lucky hit does not give.
constexpr float kMargin = 1.25F;
constexpr float kLeadInHits = 1.5F;

// A debt of one promotion for each fast entry raises the promotion threshold by this many hits.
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

  // The entry is already queued for promotion, unless a full queue dropped it. So the request is
  // repeated, but only now and then.
  if (watch == Watch::Promoted) {
    heat.watch = watch;
    return endsWatch || turns > 0.25F;
  }
  const float lead = kPerHit * (kLeadInHits + kLeadInHitsPerDebt * debt_);
  if (turns < kQuickTurns && (watch == Watch::New ? shifts_.isTotal() : shifts_.isShifting())) {
    // With the heat of two hits the entry would be the next to be demoted, so it gets the heat of
    // the rate that their interval suggests. In a total shift it gets the maximum, to outrank all
    // of the old hot set.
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

// Adds this thread's recent promotions and gains to the debt that all threads share, which decays
// as heat does. An update that loses a race is dropped.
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
