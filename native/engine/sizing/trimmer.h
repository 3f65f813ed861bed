#pragma once

#include "engine/sizing/resizer.h"

namespace tiercache {

// Gives memory that the cache has stopped using back to the system, however the entries went. It
// moves what is left into the lowest slabs and releases the top.
//
// It keeps an eighth more than the most that was in use in the last two rounds. So memory goes back
// about six seconds after its last use, and a cache that churns, or is cleared and filled again,
// never gives back what it would have to fault in again.
class Trimmer {
 public:
  Trimmer(Shards& shards, Resizer& resizer, const Pages& pages)
      : shards_(shards), cache_(shards.cache()), resizer_(resizer), pages_(pages) {}

  // Whether a round might find something. Takes no lock.
  bool isWanted() const {
    return !cache_.unlocked.shardsWithSurplus.isEmpty() || hasSurplus(kFast, 0) ||
           hasSurplus(kSlow, 0);
  }

  uint64_t nextRound() const { return nextRound_; }

  // For one thread. False: nothing more to do before the next round. May throw Contended.
  bool step(uint64_t nowMicros);

  // For a cache that has no thread: gives back all that is unused now.
  void trimNow();

 private:
  uint32_t slabsToKeep(Tier tier, uint32_t recentPeak) const;
  bool hasSurplus(Tier tier, uint32_t recentPeak) const;
  bool compactSome(const AdminLock& admin);
  bool lowerTops(const AdminLock& admin, std::array<uint32_t, 2> recentPeak);

  Shards& shards_;
  const CacheView& cache_;
  Resizer& resizer_;
  const Pages& pages_;
  uint64_t nextRound_ = 0;
  bool isCompacting_ = false;
  std::array<uint32_t, 2> lastRoundPeak_{UINT32_MAX / 2, UINT32_MAX / 2};
  std::array<uint32_t, 2> recentPeak_{UINT32_MAX / 2, UINT32_MAX / 2};
};

}  // namespace tiercache
