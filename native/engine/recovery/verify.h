// These check every invariant, and throw an Error that names the first broken one.
#pragma once

#include <functional>

#include "engine/entries/entry_store.h"

namespace tiercache {

void verifyShard(const Commons& commons, const Slabs& slabs, Pools& pools, const Holdings& holdings,
                 const EntryStore& store);

// Parts of that. `reach` is called with each node.
void verifyTrees(const Commons& commons, const Holdings& holdings, Catalog& catalog,
                 const std::function<void(Handle)>& reach);
void verifyTags(const Commons& commons, const Holding& holding, OwnerId tenant, const Key& key,
                const Entry& entry);

// What holds between the shards. Requires all of them, and the depot, to be locked.
void verifyWhole(const Commons& commons);

}  // namespace tiercache
