#include "engine/tenancy/clearing.h"

namespace tiercache {
namespace {

uint64_t removeInShard(const CacheView& cache, ShardLock& lock, const Tenant& tenant, PoolId id,
                       Bytes prefix, uint64_t sweeps) {
  const auto isOpen = [&] { return tenant.id == id && !tenant.isDropping; };
  const auto cover = [&] {
    return isOpen() ? lock->remover.invalidateInFlight(tenant, prefix) : Remover::Cover::None;
  };
  // Expired and hidden entries must not count among those that this deletes.
  const uint64_t now = cache.expiryClockMicros();
  if (cover() == Remover::Cover::All) {
    while (sweeps-- > 0 &&
           (lock->tags.sweepSome(&tenant) || lock->reclaimer.reaper().sweepOne(now)))
      lock.yield();
  }
  const Remover::Cover known = cover();
  if (known != Remover::Cover::Some)
    return known == Remover::Cover::All ? lock->remover.removeAll(tenant) : 0;

  uint64_t removed = 0;
  if (tenant.isOrdered) {
    while (isOpen() && lock->remover.removeFirstInTree(tenant, prefix, removed)) lock.yield();
    return removed;
  }
  for (uint32_t cursor = 0; cursor < Index::kFingerprintCount && isOpen(); lock.yield())
    removed += lock->remover.removeInSegment(tenant, prefix, cursor, Removal::Deleted);
  return removed;
}

// Returns whether it left entries to a tombstone. While no tombstone is free, it also sweeps
// existing ones to free one.
bool changeTagInShard(ShardLock& lock, TagSweeper::Job job, uint64_t effort) {
  while (lock->tags.advance(job, effort)) {
    if (lock->tags.defer(job)) return true;
    lock->tags.sweepSome();
    lock.yield();
    // While the lock was released, an increment may have carried a tagged value into a newer write,
    // which must be changed too.
    job.lastWrite = lock->state.sets;
  }
  return false;
}

}  // namespace

uint64_t removeByPrefix(Shards& shards, PoolId tenantId, Bytes prefix, bool countsExactly) {
  constexpr uint64_t kMostSweeps = 64;
  const CacheView& cache = shards.cache();
  const Tenant& tenant = cache.poolAt(tenantId);
  const ShardId end = std::min(tenant.endShard(), cache.settings.shardCount);
  const uint64_t sweeps = countsExactly ? UINT64_MAX : kMostSweeps / tenant.shardCount;
  if (tenant.isOrdered && !prefix.empty())
    prefetchSearches(cache, tenant, &ShardPool::keyTree, prefix);
  const Deletions::Listing listing(cache.deletions, {tenantId, static_cast<uint32_t>(prefix.size()),
                                                     cache.hashOf(tenantId, prefix)});
  // Before, so that later values do not keep the dictionary alive, and after, in case another was
  // trained on entries that were still there.
  const auto forgetDictionary = [&] {
    if (prefix.empty() && tenant.id == tenantId) cache.dictionaries.forget(tenantId);
  };
  forgetDictionary();
  uint64_t removed = 0;
  for (ShardId id = tenant.firstShard; id < end; id++) {
    ShardLock lock = ShardLock::asWriter(shards, id, cache.publishedNow());
    removed += removeInShard(cache, lock, tenant, tenantId, prefix, sweeps);
  }
  forgetDictionary();
  // Loads that began meanwhile may have read what was not removed yet. A lease that this fence does
  // not show was taken too late for that: Engine::beginLoad has its counterpart.
  std::atomic_thread_fence(std::memory_order_seq_cst);
  for (ShardId id = tenant.firstShard; id < end; id++) {
    if (cache.shards[id].leases.isEmpty()) continue;
    ShardLock::asWriter(shards, id, cache.publishedNow())->leases.revokeByPrefix(tenantId, prefix);
  }
  if (prefix.empty() && tenant.id == tenantId) {
    cache.forEachPool(tenant, [&](const Pool& pool) {
      cache.samples.push(poolNumber(pool.id), SampleKind::Clear, 0, 0);
    });
  }
  return removed;
}

// The tags are logged before any shard is visited. So a load either sees the change in the log,
// or has stored its value by the time its shard is visited. They are logged again at the end, for
// the loads that began meanwhile.
bool changeByTags(Shards& shards, PoolId tenantId, Bytes tags, TagChange change) {
  constexpr uint64_t kEffortInAll = 2048;
  constexpr uint64_t kLeastEffort = 16;
  const CacheView& cache = shards.cache();
  const Tenant& tenant = cache.poolAt(tenantId);
  std::vector<uint64_t> hashes;
  forEachTag(tags, [&](Bytes tag) { hashes.push_back(cache.hashOf(tenantId, tag)); });
  if (hashes.empty()) return false;
  tenant.noteRequest();
  uint64_t loggedAt = cache.tagLog.now();
  const Deletions::Listing listing(cache.deletions, {tenantId, DeletionScope::kByTags, loggedAt});
  const auto log = [&] { cache.tagLog.add(hashes, change); };
  log();
  const uint64_t deadline =
      change == TagChange::Deletion ? Tombstone::kDeleted : cache.expiryClockMicros();
  prefetchSearches(cache, tenant, &ShardPool::tagTree,
                   TagLeaves::keyOf(TagLeaves::leafOf(hashes.front())));

  const uint64_t effort = std::max(kLeastEffort, kEffortInAll / tenant.shardCount / hashes.size());
  const ShardId end = std::min(tenant.endShard(), cache.settings.shardCount);
  bool hasDeferred = false;
  for (ShardId id = tenant.firstShard; id < end; id++) {
    ShardLock lock = ShardLock::asWriter(shards, id, cache.publishedNow());
    for (const uint64_t hash : hashes) {
      hasDeferred |= changeTagInShard(lock, lock->tags.begin(tenant, hash, deadline), effort);
      if (hashes.size() > 1) lock.yield();
    }
    // A dump that began meanwhile may have saved entries that were not removed yet, so the tags are
    // logged again with a later time.
    if (tenant.dumpedAt > loggedAt) {
      loggedAt = cache.tagLog.now();
      log();
    }
  }
  log();
  return hasDeferred;
}

bool isBeingRemoved(const CacheView& cache, PoolId tenantId, Bytes key, Bytes tags) {
  return cache.deletions.any([&](DeletionScope scope) {
    if (scope.tenant != tenantId) return false;
    if (scope.prefixBytes == DeletionScope::kByTags)
      return anyChangedAfter(cache, tenantId, tags, scope.hashOrTime);
    return scope.prefixBytes <= key.size() &&
           cache.hashOf(tenantId, key.first(scope.prefixBytes)) == scope.hashOrTime;
  });
}

}  // namespace tiercache
