#pragma once

#include "engine/shards/shard_lock.h"

namespace tiercache {

// Removes the tenant's keys that start with `prefix`, a shard at a time, and lets other writers in
// as it goes. Where all of a shard's keys are known to match, that takes no time. Returns how many
// live keys it removed; unless `countsExactly`, that may include some that had expired.
uint64_t removeByPrefix(Shards& shards, PoolId tenant, Bytes prefix, bool countsExactly);

// Deletes or expires the tenant's entries that carry any of the tags, and invalidates their loads
// in progress. Returns whether it left the mover any work.
bool changeByTags(Shards& shards, PoolId tenant, Bytes tags, TagChange change);

// Whether one of these two is half done, and covers a load of the key with the tags.
bool isBeingRemoved(const CacheView& cache, PoolId tenant, Bytes key, Bytes tags);

}  // namespace tiercache
