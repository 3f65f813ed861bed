#pragma once

#include "engine/entries/entry_store.h"

namespace tiercache {

// Makes a shard whole after the holder of its lock died. The other shards serve meanwhile.
//
// An entry takes effect with one store to the index, and a slab changes hands with one store to the
// depot's table. So those two are true at every instant, and the rest is derived from them again:
// live slots, pools, spare slabs and counts. No log is kept, so writes pay nothing for this. It
// reads no entry but the heads of chains, allocates nothing, and can itself be cut short and begun
// again. Policies lose their notes.
//
// The trees are whole at every instant too, and differ from the index in one key at most, which is
// settled. The caller finishes any clear that was under way.
void repairShard(const Commons& commons, Slabs& slabs, Pools& pools, Index& index,
                 Holdings& holdings, EntryStore& store, CatalogState& catalog);

}  // namespace tiercache
