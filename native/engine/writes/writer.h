#pragma once

#include "engine/recovery/write_lock.h"
#include "engine/tiering/tracker.h"
#include "engine/writes/space.h"

namespace tiercache {

struct Value {
  ValueType type;
  Bytes bytes;
};

// Small enough to add to any deadline.
inline uint64_t microsOf(double millis) {
  return millis > 0 ? static_cast<uint64_t>(std::min(millis * 1000, 0x1p61)) : 0;
}

// Zero and infinity mean none.
inline uint64_t deadlineAfter(double millis) {
  const double micros = std::ceil(millis * 1000);
  if (!(micros > 0 && micros < 0x1p63)) return kNoDeadline;
  return os::nowMicros() + static_cast<uint64_t>(micros);
}

// What an entry brings back from a snapshot.
struct Provenance {
  uint64_t age;
  uint32_t hits;
  Tier tier;
};

struct WriteOptions {
  uint64_t deadline = kNoDeadline;
  float cost = 0;        // Zero: none given.
  float missMillis = 0;  // Since the miss that this write answers; zero: unknown.
  const Provenance* provenance = nullptr;
  uint64_t graceMicros = 0;
};

// The changes that users ask for. Needs the write lock.
class Writer {
 public:
  Writer(Core& core, EntryStore& store, Space& space, Placement& placement, Tracker& tracker)
      : core_(core), store_(store), space_(space), placement_(placement), tracker_(tracker) {}

  // The slot of a live key, or null. An expired entry is removed on the way.
  Slot* findLive(const Tenant& tenant, const Key& key);

  // `existing` is what `findLive` returned.
  void store(Tenant& head, const Key& key, Slot* existing, Value value, WriteOptions options);

  void remove(Slot& slot, const Key& key, Removal cause);

  // Returns how many live keys it removed. Lets other writers in as it goes.
  uint64_t removeByPrefix(Tenant& tenant, Bytes prefix, WriteLock& lock);

  // The same for the one segment of the index that holds the tag `cursor`, which it advances.
  uint64_t removeInSegment(Tenant& tenant, Bytes prefix, uint32_t& cursor, Removal cause);

 private:
  struct Past {
    Access access;
    double score;
    Tier tier;  // Where it should go.
  };

  Past pastOf(Tenant& tenant, const Key& key, const Slot* existing, Shape shape, float cost);
  Shape shapeOf(const Tenant& tenant, const Key& key, Value value, WriteOptions options) const;
  Tenant& ownerFor(Tenant& head, const Slot* existing, WriteOptions options) const;
  void stayWithinMax(Tenant& head, const Key& key, uint64_t bytes);
  void countInsert(Tenant& owner);
  Slot& admit(Tenant& tenant, const Key& key);

  Core& core_;
  EntryStore& store_;
  Space& space_;
  Placement& placement_;
  Tracker& tracker_;
};

}  // namespace tiercache
