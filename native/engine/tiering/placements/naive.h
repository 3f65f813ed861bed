#pragma once

#include "engine/tiering/placements/demote_only.h"

namespace tiercache::placements {

// `naive`. The longest idle entry is demoted, and every slow hit promotes.
struct Naive : DemoteOnly {
  static bool recordHit(const FastTier& /*fast*/, Access& /*access*/, Hit hit) {
    return hit.tier == kSlow;
  }
};

}  // namespace tiercache::placements
