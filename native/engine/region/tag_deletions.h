// The records that `deleteTags` leaves for entries that it could not remove at once.
#pragma once

#include <array>

#include "engine/trees/node.h"

namespace tiercache {

// Logs when each tag was last deleted. Loads in progress and dumps consult it, because their
// entries are in no shard. Tags share cells, so it can report a deletion that did not happen, which
// only drops a value that could have been stored. If a hundred tags were deleted during a load,
// that chance is about one in a million for each of its tags.
class TagLog {
 public:
  uint64_t now() const { return clock_; }

  void add(uint64_t hash) {
    const uint64_t time = ++clock_;
    for (int way = 0; way < kWays; way++) {
      std::atomic<uint64_t>& cell = cells_[cellOf(hash, way)];
      for (uint64_t seen = cell; seen < time && !cell.compare_exchange_weak(seen, time);) {
      }
    }
  }

  bool wasDeletedAfter(uint64_t hash, uint64_t time) const {
    for (int way = 0; way < kWays; way++) {
      if (cells_[cellOf(hash, way)] <= time) return false;
    }
    return true;
  }

 private:
  static constexpr int kWays = 3;
  static constexpr int kCellBits = 15;

  static size_t cellOf(uint64_t hash, int way) {
    return hash >> (way * kCellBits) & ((1 << kCellBits) - 1);
  }

  std::atomic<uint64_t> clock_;
  std::array<std::atomic<uint64_t>, 1 << kCellBits> cells_;
};

// Hides the entries of a shard that carry a tag and were written no later than `lastWrite`, until
// they have been collected.
struct Tombstone {
  Published<uint64_t> lastWrite;  // Stored last, and loaded first.
  Published<uint64_t> hash;
  Leaf cursor;  // The collection goes on from here.
  OwnerId tenant;
  bool isDone;
};

using Tombstones = std::array<Tombstone, 128>;

}  // namespace tiercache
