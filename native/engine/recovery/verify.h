// These check every invariant, and throw an Error that names the first broken one.
#pragma once

#include <functional>

#include "engine/entries/entry_store.h"

namespace tiercache {

void verifyShard(const CacheView& cache, const Slabs& slabs, SlotAllocator& slots,
                 const ShardPools& shardPools, const EntryStore& store);

// `verifyShard` calls these two. `reach` is called with each tree node.
void verifyTrees(const CacheView& cache, const ShardPools& shardPools,
                 SecondaryIndex& secondaryIndex, const std::function<void(Handle)>& reach);
void verifyTags(const CacheView& cache, const ShardPool& shardPool, PoolId tenant, const Key& key,
                const Entry& entry);

// Checks the invariants that span shards. Requires every shard and the slab allocator to be locked.
void verifyWhole(const CacheView& cache);

}  // namespace tiercache
