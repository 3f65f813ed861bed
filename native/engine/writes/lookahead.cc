#include "engine/writes/lookahead.h"

namespace tiercache {

void Lookahead::begin(PoolId tenant, const Key& key) {
  [[maybe_unused]] const OptimisticScope optimistic;
  const ShardView& shard = cache_.shards[key.shard];
  const ShardPool& shardPool = shard.shardPools[poolNumber(tenant)];
  shard.index.prefetchBuckets(key.probe);
  if (cache_.settings.shared) {
    prefetchToWrite(&shard.state.lock);
    prefetchToWrite(shard.index.versionAddress(key.probe));
  }
  // A plain overwrite does not change the lines below. Prefetching them for writing would
  // needlessly take them from other cores.
  if (!expectsAllocation_) return;
  if (cache_.settings.shared) {
    const PoolSlots& slots = shard.slotsOf(expectedTier_, tenant);
    prefetchToWrite(&shard.state.totals);
    prefetchToWrite(&shard.state.slots[expectedTier_]);
    prefetchToWrite(&shardPool);
    prefetchToWrite(&shardPool.policyState.window);
    prefetchToWrite(&slots);
    if (cache_.hasSlowTier()) prefetchToWrite(&shardPool.slowStartCost);
    prefetchToWrite(&slots.classes[expectedClass_]);
  }
  if (const SlabId segment = shard.index.segmentOf(key.probe.fingerprint))
    prefetchToWrite(&cache_.slabs[segment]);
  shardPool.policyState.history.prefetchLine(cache_.slabs, key.hash);
  if (!cache_.poolAt(tenant).isOrdered) return;
  neighbour_ = Branch(shardPool.keyTree.root);
  for (int level = 0; level < kLevelsAhead && neighbour_.isNode(); level++)
    neighbour_ = stepAhead(cache_, neighbour_, key.bytes);
  if (neighbour_.isLeaf())
    shard.index.prefetchFirstBucket(KeyLeaves::probeOf(shard, neighbour_.leaf()));
}

void Lookahead::prefetchSlot(Handle slot, size_t bytes) const {
  if (!slot) return;
  const uint8_t* start = cache_.slabs.address(slot);
  for (size_t at = 0; at < bytes; at += kCacheLine) prefetchToWrite(start + at);
  prefetchToWrite(start + bytes - 1);
}

void Lookahead::finish(PoolId tenant, const Key& key, size_t valueBytes) {
  constexpr size_t kHeaderBytes = 2 * sizeof(EntryHeader);
  const bool isShared = cache_.settings.shared;
  if (!isShared && !expectsAllocation_) return;
  [[maybe_unused]] const OptimisticScope optimistic;
  const SlabMap& slabs = cache_.slabs;
  const ShardView& shard = cache_.shards[key.shard];
  const size_t bytes =
      std::min<size_t>(kHeaderBytes + key.bytes.size() + valueBytes, cache_.classes.largestSlot());
  const size_t bytesAhead = std::min<size_t>(bytes, 1024);

  const uint8_t* awaited = nullptr;
  if (expectsAllocation_) {
    const NextSlot& next = shard.state.slots[expectedTier_].next;
    const Handle slot = Handle::fromWord(next.slot);
    expectedClass_ = cache_.classes.classFor(bytes, UINT32_MAX);
    prefetchSlot(slot, bytesAhead);
    if (slot) slabs.prefetchDescriptor(slabs.slabOf(slot));
    if (const SlabId following = next.following) slabs.prefetchDescriptor(following);
    if (slabs.contains(slot, kHeaderBytes)) awaited = slabs.address(slot);
    shard.shardPools[poolNumber(tenant)].policyState.window.prefetchEnd(slabs);
  }
  if (const Branch neighbour = std::exchange(neighbour_, {}); neighbour.isLeaf())
    prefetchHeads(cache_, shard, KeyLeaves::probeOf(shard, neighbour.leaf()));
  // A private cache has no other writer to hold up, so there is no need to wait for the lines
  // before locking.
  if (!isShared) return;

  Handle old;
  shard.index.find<true>(key.probe, [&](Handle handle) { return old = handle, true; });
  if (slabs.contains(old, kHeaderBytes)) {
    const uint8_t* entry = slabs.address(old);
    prefetch(entry + kHeaderBytes + key.bytes.size());
    prefetch(&slabs[slabs.slabOf(old)]);
    prefetchSlot(Handle::fromWord(shard.state.recycledSlot), bytesAhead);
    awaitLine(entry + sizeof(EntryHeader));
  }
  if (awaited != nullptr) awaitLine(awaited);
}

}  // namespace tiercache
