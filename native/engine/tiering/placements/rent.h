// What an entry's room in the fast tier is worth, for by_credit.h: the rate of hits on each of its
// idle entries, which are the ones that a promotion displaces.
//
// Each thread works it out from its own hits, so that a hit writes nothing that other cores read.
// Nobody counts the idle entries. One that is hit after `age` requests was not idle for the first
// `kIdlePeriods` of them, and that time, summed for each request, is the mean number that are not.
#pragma once

#include <vector>

#include "engine/tiering/placements/context.h"

namespace tiercache::placements {

// An entry is idle after this long without a hit. If the requests fell evenly on the fast tier,
// that would be true of an eighth of it, and no other pattern gives fewer.
inline constexpr uint32_t kIdlePeriods = 2;
inline constexpr float kLeastIdleShare = 0.125F;

// A mean is taken over at least this many events and a quarter of a period, so that neither chance
// nor one run of similar requests decides it.
inline constexpr uint32_t kLeastEvents = 256;
inline constexpr uint32_t kMeansPerPeriod = 4;

class Rent {
 public:
  // Counts the hit, and returns the rent in hits for each request.
  float recordHit(const FastTier& fast, Hit hit) {
    const uint32_t number = fast.representative.number();
    if (number >= meters_.size()) [[unlikely]]
      meters_.resize(number + 1, {.began = hit.now, .ownBefore = hit.ownRequests - 1});
    Meter& meter = meters_[number];
    const uint64_t age = hit.tier == kFast ? hit.age : 0;
    const uint64_t idleAfter = kIdlePeriods * fast.period();
    meter.busyTime += std::min(age, idleAfter);
    meter.idleHits += age > idleAfter ? 1 : 0;
    if (++meter.hits % kLeastEvents == 0) [[unlikely]]
      recompute(meter, fast, hit);
    return meter.rent;
  }

 private:
  struct Meter {
    float rent = 0;
    uint32_t hits = 0;
    uint64_t idleHits = 0;
    uint64_t busyTime = 0;
    uint64_t began = 0;
    uint64_t ownBefore = 0;
  };

  static void recompute(Meter& meter, const FastTier& fast, Hit hit) {
    // Hits of the heap tier come late, out of order, and many for one request.
    if (hit.now < meter.began + fast.period() / kMeansPerPeriod ||
        hit.ownRequests == meter.ownBefore)
      return;
    const auto real = [](uint64_t count) { return static_cast<float>(count); };
    const float allTime = real(hit.ownRequests - meter.ownBefore) * real(fast.competingEntries());
    const float idleTime = std::max(allTime - real(meter.busyTime), kLeastIdleShare * allTime);
    meter = {
        .rent = real(meter.idleHits) / idleTime, .began = hit.now, .ownBefore = hit.ownRequests};
  }

  std::vector<Meter> meters_;  // By the representative's number.
};

}  // namespace tiercache::placements
