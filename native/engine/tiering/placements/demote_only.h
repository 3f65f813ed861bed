#pragma once

#include "engine/tiering/placements/context.h"

namespace tiercache::placements {

// `demote-only`. The longest idle entry is demoted, and no hit brings one back.
struct DemoteOnly {
  static constexpr bool kWritesAreFast = true;

  static Tier admit(const FastTier& /*fast*/, Access& /*access*/) { return kFast; }
  static void restoreHeat(Access& /*access*/, uint32_t /*hits*/) {}

  static bool recordHit(const FastTier& /*fast*/, Access& /*access*/, Hit /*hit*/) { return false; }

  static float warmth(const FastTier& /*fast*/, const Access& access, uint64_t now) {
    return -static_cast<float>(access.age(now));
  }

  static void recordDemotion(const FastTier& /*fast*/, ShardPool& /*representative*/,
                             Access& /*access*/, float /*warmth*/) {}
};

}  // namespace tiercache::placements
