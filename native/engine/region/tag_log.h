// The records that `deleteTags` and `expireTags` leave.
#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "engine/trees/node.h"
#include "os/sync.h"

namespace tiercache {

enum class TagChange : uint8_t { Deletion, Expiry };

// By the TagLog's clock. Zero means never.
struct TagTimes {
  uint64_t deletedAt = 0;
  uint64_t expiredAt = 0;

  uint64_t latest() const { return std::max(deletedAt, expiredAt); }
  void include(TagTimes other) {
    deletedAt = std::max(deletedAt, other.deletedAt);
    expiredAt = std::max(expiredAt, other.expiredAt);
  }
};

// Logs when each tag was last deleted and last expired, for values that are in no shard: those of
// loads in progress, of dumps, and of frameworks that keep their own.
//
// It is a set-associative table by the tag's hash. A full set forgets the tag that changed longest
// ago, and keeps that tag's times as its floor, which stands for every tag that it lacks. So an
// answer may be too late, but never too early. No time in the table is ever lowered, which is why
// readers need no lock, and a writer's death needs no repair.
class TagLog {
 public:
  void start();
  os::RobustMutex& lock() { return lock_; }

  // Microseconds since 1970, on a clock that never jumps. It is real time even in a cache with its
  // own clock, which may stand still or go back. A change that has ended has no later time, and one
  // that begins afterwards has a later one.
  uint64_t now() const;

  // Its lock comes after all others.
  void add(std::span<const uint64_t> hashes, TagChange change);

  TagTimes timesOf(uint64_t hash) const;
  bool hasChangesAfter(uint64_t time) const { return lastChange_ > time; }

 private:
  // With 20,000 tags, the chance that any set has overflowed is below one in 100,000. With 40,000,
  // about 15 of the oldest are forgotten.
  static constexpr size_t kSets = 2048;
  static constexpr size_t kWays = 32;

  struct Times {
    TagTimes get() const { return {deletedAt, expiredAt}; }
    void raise(TagTimes to);

    Published<uint64_t> deletedAt;
    Published<uint64_t> expiredAt;
  };

  struct Set {
    size_t find(uint64_t hash) const;  // Or kWays.
    size_t replaceOldest(uint64_t hash);

    std::array<Published<uint64_t>, kWays> hashes;
    std::array<Times, kWays> times;
    Times floor;
  };

  uint64_t realTime() const;

  os::RobustMutex lock_;
  uint64_t origin_;  // Added to the host's clock.
  Published<uint64_t> lastChange_;
  std::array<Set, kSets> sets_;
};

// Stands for a change to the entries of a shard that carry a tag and were written no later than
// `lastWrite`, until it has been made to each.
struct Tombstone {
  // The `deadline` of a deletion, whose entries are hidden whatever their grace.
  static constexpr uint64_t kDeleted = 0;

  Published<uint64_t> lastWrite;  // Stored last, and loaded first.
  Published<uint64_t> hash;
  Published<uint64_t> deadline;  // The entries expire then, unless they did before.
  Leaf cursor;                   // The work goes on from here.
  PoolId tenant;
  bool isDone;
};

using Tombstones = std::array<Tombstone, 128>;

}  // namespace tiercache
