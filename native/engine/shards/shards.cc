#include "engine/shards/shards.h"

#include "engine/shards/shard_lock.h"

namespace tiercache {

Shards::Shards(const Region& region, const CacheView& cache, const Placement& placement)
    : cache_(cache),
      slabAllocator_(region.header().slabAllocatorLock,
                     {region.tierView(kFast), region.tierView(kSlow)}),
      adminMutex_(region.header().adminLock),
      adminState_(region.header().adminState),
      pools_(region.poolTable()),
      overheads_{&region.header().slabs[kFast].overhead, &region.header().slabs[kSlow].overhead} {
  shards_.reserve(cache.settings.shardCount);
  for (ShardId id = 0; id < cache.settings.shardCount; id++)
    shards_.push_back(std::make_unique<Shard>(region, cache, slabAllocator_, placement, *this, id));
}

bool Shards::visit(ShardId shard, const LockContext& visitor,
                   const std::function<void(Reclaimer&)>& work) {
  const ShardLock lock(*this, shard, visitor.role, visitor.now,
                       visitor.role == Role::Admin ? os::kForever : kBriefWaitMicros);
  if (lock) work(lock->reclaimer);
  return static_cast<bool>(lock);
}

}  // namespace tiercache
