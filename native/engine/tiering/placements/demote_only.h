#pragma once

#include "engine/tiering/placements/context.h"

namespace tiercache::placements {

// `demote-only`. The longest idle entry is demoted, and no hit brings one back.
struct DemoteOnly {
  static constexpr uint32_t kStartingHeat = 0;
  static constexpr bool kWritesAreFast = true;

  static bool recordHit(const FastTier& /*fast*/, Access& /*access*/, Hit /*hit*/) { return false; }

  static float warmth(const FastTier& /*fast*/, const Access& access, uint64_t now) {
    return -static_cast<float>(access.age(now));
  }

  static void recordDemotion(const FastTier& /*fast*/, Bar& /*moved*/, Access& /*access*/,
                             float /*warmth*/, uint64_t /*now*/) {}
};

}  // namespace tiercache::placements
