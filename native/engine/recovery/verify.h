// These check every invariant, and throw an Error that names the first broken one.
#pragma once

#include "engine/entries/entry_store.h"

namespace tiercache {

void verifyShard(const Commons& commons, const Slabs& slabs, Pools& pools, const Holdings& holdings,
                 const EntryStore& store);

// What holds between the shards. Requires all of them, and the depot, to be locked.
void verifyWhole(const Commons& commons);

}  // namespace tiercache
