#include "engine/mover/maintenance.h"

namespace tiercache {

bool Maintenance::isDue(const CacheView& cache, const ShardView& shard, uint64_t expiredBy) {
  const ShardState& state = shard.state;
  return shard.index.mayHoldGarbage() || shard.earliest() <= expiredBy ||
         state.tombstoneCount != 0 || state.promotions.length() != 0 ||
         state.watermarks.isDemoting || state.watermarks.isEvicting ||
         needsDemotion(cache, state) || needsEviction(cache, state) ||
         shard.index.isSparse(state.totals.entryCount());
}

bool Maintenance::promoteNext() {
  const std::optional<uint64_t> hash = shard_.promotions.take();
  if (const uint64_t next = shard_.promotions.peek())
    shard_.index.prefetchBuckets(shard_.index.probe(next));
  if (hash.value_or(0) != 0) shard_.roomMaker.promote(*hash);
  return hash.has_value();
}

bool Maintenance::restoreWatermarks() {
  const ShardState& state = shard_.state;
  Watermarks& marks = shard_.state.watermarks;
  const auto update = [](Published<bool>& flag, bool value) {
    if (flag != value) flag = value;
    return value;
  };
  if (update(marks.isDemoting, marks.isDemoting ? freeShare(cache_, state, kFast) < kHighWatermark
                                                : needsDemotion(cache_, state)) &&
      shard_.roomMaker.demoteOne())
    return true;
  return update(marks.isEvicting, marks.isEvicting ? freeShare(cache_, state) < kHighWatermark
                                                   : needsEviction(cache_, state)) &&
         shard_.roomMaker.freeSomething(nullptr);
}

bool Maintenance::step() {
  Reclaimer& reclaimer = shard_.reclaimer;
  return reclaimer.garbage().collectOne() || shard_.tags.sweepSome() ||
         reclaimer.reaper().sweepOne(expiredBy_) || promoteNext() || restoreWatermarks() ||
         reclaimer.shrinkIndex();
}

}  // namespace tiercache
