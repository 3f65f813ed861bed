#pragma once

#include "engine/tiering/promotion_batch.h"
#include "engine/writes/evacuator.h"
#include "engine/writes/remover.h"
#include "engine/writes/writer.h"
#include "os/system.h"

namespace tiercache {

// All that can change one shard: a small cache of its own, with a share of the keys. The only way
// to a Shard is through a ShardLock, and its parts are given to nothing outside it. So code that
// writes to a shard without holding its lock does not compile.
struct Shard {
  Shard(const Region& region, const CacheView& cache, SlabAllocator& slabAllocator,
        const Placement& placement, Neighbours& neighbours, ShardId id)
      : state(region.shardState(id)),
        context(cache.settings.background ? os::randomSeed() : cache.settings.hashSeed + id),
        slabs(cache.slabs, slabAllocator, state.slabs, id),
        slots(slabs, cache.classes, {region.slotsView(id, kFast), region.slotsView(id, kSlow)}),
        index(slabs, state.index, region.directory(id), cache.settings.shardCount,
              Region::maxIndexDepth(cache.settings), region.file()),
        shardPools(cache, id, region.shardPools(id), state.totals, state.entryGrant),
        promotions(state.promotions),
        leases(region.leases(id)),
        recycled(state.recycledSlot, slots),
        secondaryIndex(cache, slots, shardPools, state.secondaryIndex),
        compressor(cache, shardPools, region.dictionaryUses(id)),
        store(cache, slots, index, shardPools, recycled, secondaryIndex, compressor,
              state.movedSerials),
        tags(cache, shardPools, store, region.tombstones(id), state.tombstoneCount),
        reclaimer(cache, slabs, slots, index, shardPools, store, tags, placement, context),
        roomMaker(cache, slabs, slots, index, store, reclaimer, neighbours, context),
        writer(cache, slots, store, reclaimer, roomMaker, leases, state.sets, state.newestHash,
               context),
        remover(cache, index, store, reclaimer, leases),
        evacuator(cache, slabs, index, store, reclaimer, roomMaker) {}
  Shard(const Shard&) = delete;

  ShardState& state;
  LockContext context;
  Slabs slabs;
  SlotAllocator slots;
  Index index;
  ShardPools shardPools;
  PromotionBatch promotions;
  Leases leases;
  RecycledSlot recycled;
  SecondaryIndex secondaryIndex;
  Compressor compressor;
  EntryStore store;
  TagSweeper tags;
  Reclaimer reclaimer;
  RoomMaker roomMaker;
  Writer writer;
  Remover remover;
  Evacuator evacuator;
};

}  // namespace tiercache
