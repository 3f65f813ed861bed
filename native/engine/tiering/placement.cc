#include "engine/tiering/placement.h"

#include <cmath>

namespace tiercache {
namespace {

// Long enough for the coldest keys of the fast tier to collect several hits.
constexpr float kHalfLifePerFastEntry = 20;

// New entries start a quarter of the way from the fast tier's cold end, demoted ones half-way.
constexpr float kFastStartingAge = 0.75F;
constexpr float kSlowStartingAge = 0.5F;

constexpr float kReuseWindow = 1024;
constexpr float kBarWindow = 64;

}  // namespace

void Placement::calibrate(uint64_t fastEntries) {
  const float rate = 1 / (kHalfLifePerFastEntry * static_cast<float>(fastEntries + 1));
  // Every hit reads it, so a needless write would cost the readers a cache miss.
  if (std::abs(rate - core_.header.coolingRate) > rate / 32) core_.header.coolingRate = rate;
}

// Room beyond the reserve that the mover keeps free.
bool Placement::fastTierHasRoom() const {
  return core_.pools.freeBytes(kFast) > core_.usableBytes(kFast) / 16;
}

// It cools as the fast tier's entries do, or a hot set that moved on would keep its place for good.
float Placement::bar(Tenant& owner, uint64_t now) const {
  const Tenant& keeper = barKeeper(owner);
  return cooled(keeper.placementBar, Access{.stamp = keeper.barStamp}.age(now));
}

bool Placement::deservesPromotion(Tenant& owner, float heat, uint64_t now) const {
  return heat > bar(owner, now) * kPromotionMargin + kHeatToRepayMove || fastTierHasRoom();
}

bool Placement::recordReuse(Access& access, uint64_t age, Tier tier) {
  auto reuseTime = static_cast<float>(age);
  meanReuseTime_[tier] += (reuseTime - meanReuseTime_[tier]) / kReuseWindow;
  if (tier == kSlow && isJustInserted(access))
    reuseTime += kSlowStartingAge * meanReuseTime_[kSlow];
  access.heat = 1;
  if (tier == kFast) return false;
  // While nothing in the fast tier is hit its mean has no samples, yet its entries grow older.
  meanReuseTime_[kFast] += 1;
  return reuseTime < meanReuseTime_[kFast] || fastTierHasRoom();
}

float Placement::warmth(Tenant& owner, const Access& access, uint64_t now) const {
  const uint64_t age = access.age(now);
  if (kind_ == PlacementKind::Auto) return cooled(static_cast<float>(access.heat), age);
  const bool isNew = kind_ == PlacementKind::ReuseTime && isJustInserted(access);
  return (isNew ? kFastStartingAge * barKeeper(owner).placementBar : 0) - static_cast<float>(age);
}

void Placement::recordDemotion(Tenant& owner, Access& access, float warmth, uint64_t now) {
  Tenant& keeper = barKeeper(owner);
  const float previous = kind_ == PlacementKind::Auto ? bar(owner, now) : keeper.placementBar.get();
  keeper.placementBar = previous + (warmth - previous) / kBarWindow;
  keeper.barStamp = now;
  calibrate(core_.header.totals.entries[kFast]);
  if (kind_ == PlacementKind::ReuseTime) access.heat = 0;
}

}  // namespace tiercache
