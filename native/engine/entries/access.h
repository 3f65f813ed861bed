#pragma once

#include <cstdint>

#include "engine/policy_state/short_count.h"

namespace tiercache {

// What eviction and placement know of an entry's accesses. Time is counted in requests.
//
//   | interval : 10 | heat : 8 | hits : 8 | inWindow : 1 | lastAccess : 37 |
struct Access {
  static constexpr int kTimeBits = 37;
  static constexpr uint64_t kTimeMask = (uint64_t{1} << kTimeBits) - 1;
  static constexpr uint32_t kMaxCount = 255;
  static constexpr uint32_t kNoInterval = 1023;

  uint64_t lastAccess = 0;
  uint32_t hits = 0;                // Saturates.
  uint32_t heat = 0;                // Belongs to the placement.
  uint32_t interval = kNoInterval;  // Between the last two accesses, by `toShortCount`.

  bool inWindow = false;

  bool hasInterval() const { return interval != kNoInterval; }

  static Access unpack(uint64_t word) {
    return {word & kTimeMask, static_cast<uint32_t>(word >> 38 & 255),
            static_cast<uint32_t>(word >> 46 & 255), static_cast<uint32_t>(word >> 54),
            (word >> kTimeBits & 1) != 0};
  }

  uint64_t pack() const {
    return (lastAccess & kTimeMask) | uint64_t{inWindow} << kTimeBits | uint64_t{hits} << 38 |
           uint64_t{heat} << 46 | uint64_t{interval} << 54;
  }

  // Threads add to the request clock in batches, so `lastAccess` may be slightly ahead of `now`.
  uint64_t age(uint64_t now) const {
    constexpr uint64_t kLargestSkew = 1 << 20;
    const uint64_t age = (now - lastAccess) & kTimeMask;
    return age > kTimeMask - kLargestSkew ? 0 : age;
  }
};

}  // namespace tiercache
