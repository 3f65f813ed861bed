#pragma once

#include "engine/entries/free_memory.h"
#include "engine/writes/new_entry.h"
#include "engine/writes/shard_balancer.h"

namespace tiercache {

struct Destination {
  Tier tier;
  Footprint footprint;
};

// Makes room in a shard, by the cheapest means first: collecting garbage, compacting, demoting,
// expiring, evicting. Any method may throw Contended.
class RoomMaker {
 public:
  RoomMaker(const CacheView& cache, Slabs& slabs, SlotAllocator& slots, Index& index,
            EntryStore& store, Reclaimer& reclaimer, Neighbours& neighbours, LockContext& context)
      : cache_(cache),
        slabs_(slabs),
        slots_(slots),
        index_(index),
        store_(store),
        reclaimer_(reclaimer),
        shardPools_(reclaimer.shardPools()),
        context_(context),
        balancer_(cache, reclaimer, neighbours, context) {}

  // Grows or shrinks the policy's state by a step.
  void fitPolicyState(const Pool& pool) {
    Eviction& eviction = reclaimer_.eviction();
    if (eviction.fitPolicyState(pool, true) || !makeFreeSlab(eviction.policyStateTier(), nullptr))
      return;
    eviction.fitPolicyState(pool, true);
  }

  // Finds or makes room for an entry. An eviction never leads to a demotion as well: the entry goes
  // to whichever tier the eviction freed. If `isKnownHot`, it demotes others to fit the entry in
  // the fast tier, even where the mover could promote it later.
  Destination makeRoom(const Pool& pool, NewEntry& entry, Tier preferred, bool isKnownHot) {
    const EntryHeader header = entry.headerIn(preferred);
    const Footprint footprint = store_.footprint(header, preferred, pool);
    if (index_.mayHoldGarbage()) [[unlikely]]
      reuseGarbage(preferred, pool, footprint);
    if (slabs_.freeCount(kFast) == 0) evictAhead(header.entryBytes());
    if (footprint.pieces == 0 && slots_.fits(preferred, pool.id, footprint)) {
      return {preferred, footprint};
    }
    return makeRoomSlowPath(pool, entry, preferred, isKnownHot);
  }

  // An empty index slot for a new key. It stays empty, and valid until the index's epoch changes.
  Slot& makeVacancy(const Pool& pool, Probe probe);

  // Ensures that one more entry is within `maxEntries`.
  void makeRoomInCount(const Pool& writerPool);

  // One step towards `wanted` more bytes of the tenant's `max` for this shard. False when the shard
  // has all of it, and nothing left to evict.
  bool makeRoomInMax(const Tenant& tenant, uint64_t wanted);

  // Returns false when nothing is left to free. With a `writerPool`, it evicts even from tenants
  // within their `min` before it gives up.
  bool freeSomething(const Pool* writerPool, std::optional<Tier> tier = std::nullopt);

  // Reserves a slab. False when nothing is left to give up for it.
  bool makeFreeSlab(Tier tier, const Pool* writerPool);

  // Whether the nodes fit in the tier beside the entry. If so, the slabs for both are reserved.
  bool fitsNodes(Tier tier, const Tenant& tenant, const SecondaryIndex::Need& need,
                 const Pool& pool, const Destination& entry);

  // One step towards a free slab. False when nothing is left to give up for it.
  bool freeTowardsSlab(Tier tier, const Pool* writerPool);

  [[noreturn]] static void refuseForLackOfRoom();

  Tier tierForIndex() const;

  // Moves one cold entry to the slow tier. False, and nothing is evicted, when that has no room.
  bool demoteOne() { return balancer_.demote(reclaimer_.arbiter().chooseForDemotion()); }

  void promote(uint64_t hash);

 private:
  void reuseGarbage(Tier tier, const Pool& pool, Footprint footprint);
  void evictAhead(uint64_t bytes);
  Destination makeRoomSlowPath(const Pool& pool, NewEntry& entry, Tier preferred, bool isKnownHot);
  bool useLargerSlot(Tier tier, PoolId pool, Footprint& footprint);
  bool evictFairly(const Pool* writerPool, std::optional<Tier> tier, EvictionReason reason);
  bool evictAnything(const Pool& writerPool, std::optional<Tier> tier, EvictionReason reason);
  bool acceptsSize(Tier tier, uint64_t bytes) const;

  const CacheView& cache_;
  Slabs& slabs_;
  SlotAllocator& slots_;
  Index& index_;
  EntryStore& store_;
  Reclaimer& reclaimer_;
  ShardPools& shardPools_;
  LockContext& context_;
  ShardBalancer balancer_;
};

}  // namespace tiercache
