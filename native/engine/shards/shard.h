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
  Shard(const Region& region, const Commons& commons, SlabAllocator& slabAllocator,
        const Placement& placement, Neighbours& neighbours, ShardId id)
      : state(region.shardState(id)),
        turn(commons.settings.background ? os::randomSeed() : commons.settings.hashSeed + id),
        slabs(commons.slabs, slabAllocator, state.slabs, id),
        slots(slabs, commons.classes, {region.slotsView(id, kFast), region.slotsView(id, kSlow)}),
        index(slabs, state.index, region.directory(id), commons.settings.shardCount,
              Region::maxIndexDepth(commons.settings), region.file()),
        shardPools(commons, id, region.shardPools(id), state.totals, state.entryGrant),
        promotions(state.promotions),
        leases(region.leases(id)),
        recycled(state.recycledSlot, slots),
        catalog(commons, slots, shardPools, state.catalog),
        packer(commons, shardPools, region.dictionaryUses(id)),
        store(commons, slots, index, shardPools, recycled, catalog, packer, state.movedSerials),
        tags(commons, shardPools, store, region.tombstones(id), state.tombstoneCount),
        reclaimer(commons, slabs, slots, index, shardPools, store, tags, placement, turn),
        space(commons, slabs, slots, index, store, reclaimer, neighbours, turn),
        writer(commons, slots, store, reclaimer, space, leases, state.sets, state.newestHash, turn),
        remover(commons, index, store, reclaimer, leases),
        evacuator(commons, slabs, index, store, reclaimer, space) {}
  Shard(const Shard&) = delete;

  ShardState& state;
  Turn turn;
  Slabs slabs;
  SlotAllocator slots;
  Index index;
  ShardPools shardPools;
  PromotionBatch promotions;
  Leases leases;
  RecycledSlot recycled;
  Catalog catalog;
  Packer packer;
  EntryStore store;
  TagSweeper tags;
  Reclaimer reclaimer;
  Space space;
  Writer writer;
  Remover remover;
  Evacuator evacuator;
};

}  // namespace tiercache
