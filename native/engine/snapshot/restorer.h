#pragma once

#include "engine/mover/mover.h"
#include "engine/snapshot/saved_entry.h"
#include "engine/snapshot/shape_references.h"

namespace tiercache {

// A cell is the entries of one tenant and rank: cell = tenant * kRanks + rank.
struct RestorePlan {
  std::span<const PoolId> tenants;
  double unixMillis;
  std::span<double> skip;  // How many entries of each cell to skip first. It counts down.
  std::span<double> take;  // How many to store after those. It counts down too.
  ShapeReplacements shapes;
  uint8_t lowestFastRank;
  bool overwrites;
  bool mayEvict;
  uint32_t dumpTicket;  // Zero, unless this reads an idle tenant back.
};

// Reads saved entries, by a plan that lib/snapshots makes from their tally.
class Restorer {
 public:
  Restorer(Shards& shards, Tracker& tracker, Mover& mover)
      : shards_(shards), cache_(shards.cache()), tracker_(tracker), mover_(mover) {}

  // Checks a block, and adds the live entries that could fit, and their bytes, to each cell's.
  void tally(Bytes block, double unixMillis, std::span<double> counts,
             std::span<double> bytes) const;

  // False when it stopped because it may not evict.
  bool restore(Bytes block, const RestorePlan& plan);

 private:
  bool isWanted(const SavedEntry& saved, double unixMillis) const;
  bool hasRoom(ShardId shard, uint64_t bytes) const;
  void store(Shard& shard, const SavedEntry& saved, const Key& key, const RestorePlan& plan);

  Shards& shards_;
  const CacheView& cache_;
  Tracker& tracker_;
  Mover& mover_;
};

}  // namespace tiercache
