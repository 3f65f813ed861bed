#include "engine/shards/shards.h"

#include "engine/shards/shard_lock.h"

namespace tiercache {

Shards::Shards(const Region& region, const Commons& commons, const Placement& placement)
    : commons_(commons),
      slabAllocator_(region.header().slabAllocatorLock,
                     {region.tierView(kFast), region.tierView(kSlow)}),
      stewardMutex_(region.header().stewardLock),
      charter_(region.header().charter),
      tenants_(region.tenants()),
      overheads_{&region.header().slabs[kFast].overhead, &region.header().slabs[kSlow].overhead} {
  shards_.reserve(commons.settings.shardCount);
  for (ShardId id = 0; id < commons.settings.shardCount; id++)
    shards_.push_back(
        std::make_unique<Shard>(region, commons, slabAllocator_, placement, *this, id));
}

bool Shards::visit(ShardId shard, const Turn& visitor,
                   const std::function<void(Reclaimer&)>& work) {
  const ShardLock lock(*this, shard, visitor.role, visitor.now,
                       visitor.role == Role::Steward ? os::kForever : kBriefWaitMicros);
  if (lock) work(lock->reclaimer);
  return static_cast<bool>(lock);
}

}  // namespace tiercache
