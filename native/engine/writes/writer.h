#pragma once

#include <cmath>

#include "engine/tiering/tracker.h"
#include "engine/writes/room_maker.h"

namespace tiercache {

struct Value {
  ValueType type;
  Bytes bytes;
  Bytes tags = {};  // A list, as in entries/tags.h.

  uint64_t storedBytes() const { return bytes.size() + bytesForTags(tags); }
};

// The result is capped, so that adding it to a deadline cannot overflow.
inline uint64_t microsOf(double millis) {
  return millis > 0 ? static_cast<uint64_t>(std::min(millis * 1000, 0x1p61)) : 0;
}

// Zero and infinity mean none.
inline uint64_t deadlineAfter(const CacheView& cache, double millis) {
  const double micros = std::ceil(millis * 1000);
  if (!(micros > 0 && micros < 0x1p63)) return kNoDeadline;
  return cache.expiryClockMicros() + static_cast<uint64_t>(micros);
}

// What an entry brings back from a snapshot.
struct RestoredState {
  uint64_t age;
  uint32_t hits;
  Tier tier;
  bool isFromDump;  // An entry read back from a dump does not count as a new write of its key.
};

struct WriteOptions {
  uint64_t deadline = kNoDeadline;
  float cost = 0;        // Zero: none given.
  float missMillis = 0;  // Since the miss that this write answers; zero: unknown.
  const RestoredState* restored = nullptr;
  uint64_t graceMicros = 0;
};

// The changes to one key that users ask for.
class Writer {
 public:
  Writer(const CacheView& cache, SlotAllocator& slots, EntryStore& store, Reclaimer& reclaimer,
         RoomMaker& roomMaker, Leases& leases, Published<uint64_t>& sets, uint32_t& newestHash,
         LockContext& context)
      : cache_(cache),
        slots_(slots),
        store_(store),
        shardPools_(reclaimer.shardPools()),
        eviction_(reclaimer.eviction()),
        roomMaker_(roomMaker),
        leases_(leases),
        sets_(sets),
        newestHash_(newestHash),
        context_(context) {}

  // The slot of a live key, or null. An expired or hidden entry is removed on the way.
  Slot* findLive(const Tenant& tenant, const Key& key);

  // `existing` is what `findLive` returned, and `tracker` the calling thread's. If it throws, the
  // key has its old value or was evicted. Returns the tier that it took memory from, or nothing if
  // it used the recycled slot.
  std::optional<Tier> store(Tracker& tracker, const Tenant& tenant, const Key& key, Slot* existing,
                            Value value, const WriteOptions& options);

  void remove(Slot& slot, const Key& key, Removal cause);

  // Makes a change win over a load or a dump of the key. Call just before it.
  void invalidateInFlight(const Tenant& tenant, uint64_t hash) {
    leases_.revoke(hash);
    invalidateDump(tenant, hash);
  }

  void invalidateDump(const Tenant& tenant, uint64_t hash) {
    tenant.noteRequest();
    if (tenant.isDumped) cache_.filterOf(tenant.id).add(hash);
  }

 private:
  struct InitialState {
    Access access;
    double score;
    Tier tier;  // Where it should go.
  };

  InitialState initialStateOf(Tracker& tracker, const Pool& pool, const Key& key,
                              const Slot* existing, EntryHeader header, float cost);
  Handle findRecycledSlot(const Pool& pool, Handle old, EntryHeader header, Tier tier);
  Destination makeRoom(const Tenant& tenant, const Pool& pool, const Key& key, NewEntry& entry,
                       Tier tier, bool isKnownHot, Slot*& slot, uint64_t nodeBytes = 0);
  Destination makeRoomWithNodes(const Tenant& tenant, const Pool& pool, const Key& key,
                                NewEntry& entry, Tier tier, bool isKnownHot, Slot*& slot,
                                Bytes tags, Tier& nodeTier);
  void fill(const Entry& entry, const Key& key, Bytes tags, const InitialState& initial,
            const WriteOptions& options) const;
  EntryHeader headerFor(const Tenant& tenant, const Key& key, Value value,
                        const WriteOptions& options) const;
  const Pool& poolFor(const Tenant& tenant, const Slot* existing,
                      const WriteOptions& options) const;
  void stayWithinMax(const Tenant& tenant, const Key& key, uint64_t bytes);
  void countInsert(const Pool& pool);
  Slot& admit(const Pool& pool, const Key& key);

  const CacheView& cache_;
  SlotAllocator& slots_;
  EntryStore& store_;
  ShardPools& shardPools_;
  Eviction& eviction_;
  RoomMaker& roomMaker_;
  Leases& leases_;
  Published<uint64_t>& sets_;
  uint32_t& newestHash_;
  LockContext& context_;
  std::vector<uint8_t> compressed_;
};

}  // namespace tiercache
