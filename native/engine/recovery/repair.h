#pragma once

#include "engine/entries/entry_store.h"

namespace tiercache {

// Makes a shard consistent after the holder of its lock died. The other shards serve meanwhile.
//
// An entry takes effect with one store to the index, and a slab is allocated or freed with one
// store to the slab allocator's table. So those two are always correct, and the repair rebuilds the
// rest from them: live slots, allocation classes, spare slabs and counts. No log is kept, so writes
// pay nothing for this. The repair reads few entries other than chained ones, and takes no new
// slab. If it is itself interrupted, it can start again. Policies lose their state.
//
// The trees are always consistent too. They can disagree with the index about at most one key,
// which the repair corrects. The caller finishes any clear that was under way.
void repairShard(const CacheView& cache, Slabs& slabs, SlotAllocator& slots, Index& index,
                 ShardPools& shardPools, EntryStore& store, SecondaryIndexState& secondaryIndex);

}  // namespace tiercache
