#pragma once

#include <algorithm>
#include <cstdint>

namespace tiercache::placements {

// An exchange is two moves, and each costs the requests about as much as three slow hits.
inline constexpr float kHitsToRepayExchange = 6;

// A mean that decayed all the way would turn subnormal, which is slow on many processors.
inline constexpr float kNearlyZero = 1e-9F;

// Tells one thread when the hot set has moved, and checks afterwards that following it paid. Time
// is in turns: as many requests as the fast tier has entries.
//
// It looks only at quick hits: those that come soon after the entry's previous one. Nearly all are
// in the fast tier while the placement fits the traffic, and many are in the slow tier once the hot
// set has moved. That jump is called a shift. A scan makes no quick hits, so it causes none. Nor
// does a hot set that is simply larger than the fast tier, since its share of slow hits is learned
// as the usual one.
//
// Keys that are each read in one short burst look like a shift at first. But promoting them gains
// no hits, so such a shift is cancelled. After each shift that did not pay, new ones are ignored
// for a longer time (the "doubt"). A shift in which the old hot set is still read must gain more
// hits to continue.
class ShiftDetector {
 public:
  bool isShifting() const { return isShifting_; }

  // Whether the entries that were fast before the shift have all but stopped being read.
  bool isTotal() const { return isShifting_ && isTotal_; }

  // Call only during a shift. `idleTurns` is the time since the entry's last hit.
  void noteHit(bool isFast, float idleTurns) {
    if (age_ > kTrialTurns) return;
    hits_ += 1;
    if (isFast && idleTurns > age_ + kNoticeTurns) formerHits_ += 1;
  }

  void noteQuickHit(bool isSlow) {
    slowShare_ += ((isSlow ? 1.0F : kNearlyZero) - slowShare_) / kWindow;
    if (isSlow && slowShare_ > usualShare_ + kJump && !isShifting_ && doubtLeft_ <= 0 &&
        settlingLeft_ == 0)
      begin();
  }

  // `hitsGained` are those on newly promoted entries, less those on newly demoted ones.
  void pass(float turns, float promotions, float hitsGained) {
    usualShare_ +=
        (slowShare_ - usualShare_) * std::min(turns / (settlingLeft_ > 0 ? 1 : kMemoryTurns), 1.0F);
    settlingLeft_ = std::max(settlingLeft_ - turns, 0.0F);
    if (!isShifting_) doubtLeft_ -= turns;
    if (doubtLeft_ < -kFirstDoubt) nextDoubt_ = kFirstDoubt;
    if (!isShifting_) return;
    age_ += turns;
    if (age_ <= kTrialTurns)
      isTotal_ = age_ > kTrialTurns / 8 && formerHits_ < kFormerShare * hits_;
    promotions_ += promotions;
    hitsGained_ += hitsGained;
    const float due = isTotal_ ? std::min(kGainPerTurn * age_, kGain)
                               : std::min(kPartialGainPerTurn * age_, kPartialGain);
    const bool isInVain = age_ > kTrialTurns && hitsGained_ < promotions_ * due;
    if (!isInVain && age_ < kShiftTurns) return;
    isShifting_ = false;
    settlingLeft_ = kSettlingTurns;
    // A total shift pays unless it was cancelled: its hits will continue, and the entries it
    // displaced were no longer read.
    const bool hasRepaid = isTotal_ ? !isInVain : hitsGained_ >= promotions_ * kHitsToRepayExchange;
    doubtLeft_ = hasRepaid ? 0 : nextDoubt_;
    nextDoubt_ = hasRepaid ? kFirstDoubt : std::min(2 * nextDoubt_, kLongestDoubt);
  }

 private:
  static constexpr float kWindow = 64;
  static constexpr float kJump = 0.25F;  // Five times the window's noise.
  static constexpr float kMemoryTurns = 10;
  static constexpr float kSettlingTurns = 3;
  static constexpr float kTrialTurns = 1;
  static constexpr float kShiftTurns = 10;

  // The hits that each promotion must gain for each turn of a shift, or the shift is cancelled.
  // They are low enough for an evenly read set twice the size of the fast tier to pass.
  static constexpr float kGainPerTurn = 0.07F;
  static constexpr float kPartialGainPerTurn = 0.2F;
  static constexpr float kGain = 1;
  static constexpr float kFirstDoubt = 10;
  static constexpr float kNoticeTurns = 0.5F;  // A shift may be this old when it is noticed.
  static constexpr float kFormerShare = 0.08F;
  static constexpr float kPartialGain = 3;
  static constexpr float kLongestDoubt = 40;

  void begin() {
    isShifting_ = true;
    isTotal_ = false;
    age_ = promotions_ = hitsGained_ = hits_ = formerHits_ = 0;
  }

  float slowShare_ = 0;
  float usualShare_ = 0;
  float settlingLeft_ = 0;  // After a shift, the usual share is learned anew.
  float doubtLeft_ = 0;
  float nextDoubt_ = kFirstDoubt;

  bool isShifting_ = false;
  bool isTotal_ = false;
  float age_ = 0;
  float hits_ = 0;
  float formerHits_ = 0;
  float promotions_ = 0;
  float hitsGained_ = 0;
};

}  // namespace tiercache::placements
