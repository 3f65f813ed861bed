#pragma once

#include "engine/shards/shard.h"

namespace tiercache {

// The work in one shard that no request waits for: collecting garbage, expiring, promoting, and
// keeping 2% to 5% of the memory free so that writers find room.
class Maintenance {
 public:
  // Entries whose deadline is at or before `expiredBy`, in microseconds, count as expired.
  Maintenance(const CacheView& cache, Shard& shard, uint64_t expiredBy)
      : cache_(cache), shard_(shard), expiredBy_(expiredBy) {}

  // Takes no lock, so that a mover leaves alone the shards that need nothing.
  static bool isDue(const CacheView& cache, const ShardView& shard, uint64_t expiredBy);

  // Each does one small thing. False: nothing to do.
  bool step();
  bool promoteNext();

 private:
  bool restoreWatermarks();

  const CacheView& cache_;
  Shard& shard_;
  const uint64_t expiredBy_;
};

}  // namespace tiercache
