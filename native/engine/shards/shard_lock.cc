#include "engine/shards/shard_lock.h"

#include "engine/recovery/repair.h"

namespace tiercache {

void ShardLock::repair() {
  shards_.cache_.unlocked.needsAudit = true;
  shard_.recycled.forget();
  repairShard(shards_.cache_, shard_.slabs, shard_.slots, shard_.index, shard_.shardPools,
              shard_.store, shard_.state.secondaryIndex);
  for (const Pool& pool : shards_.cache_.pools()) {
    if (shard_.shardPools[pool].isClearing) shard_.reclaimer.garbage().abandon(pool);
  }
  shard_.state.repairs += 1;
}

void ShardLock::advertiseSurplus(Tier tier) {
  ShardSet& shardsWithSurplus = shards_.cache_.unlocked.shardsWithSurplus;
  const ShardId id = shard_.shardPools.shard();
  if (shardsWithSurplus.has(id)) return;
  if (shard_.state.slots[tier].garbageBytes != 0 || shard_.slots.findSlabToCompact(tier))
    shardsWithSurplus.add(id);
}

void ShardLock::giveWay() {
  const bool wasWanted = isWanted();
  unlock();
  if (wasWanted) shard_.state.lock.standBack();
}

void ShardLock::yield() {
  if (!isWanted()) return;
  const Role role = shard_.context.role;
  giveWay();
  lock(role, shards_.cache_.publishedNow(), os::kForever);
  shard_.recycled.free();
}

AllShardsLock::AllShardsLock(const AdminLock& admin) {
  const uint32_t count = admin.shards().cache().settings.shardCount;
  locks_.reserve(count);
  do {
    locks_.push_back(std::make_unique<ShardLock>(admin, locks_.size()));
  } while (*locks_.back() && locks_.size() < count);
}

}  // namespace tiercache
