#include "engine/tenancy/clearing.h"

namespace tiercache {
namespace {

uint64_t removeInShard(const Commons& commons, ShardLock& lock, const Tenant& tenant, PoolId id,
                       Bytes prefix, uint64_t sweeps) {
  const auto isOpen = [&] { return tenant.id == id && !tenant.isDropping; };
  const auto cover = [&] {
    return isOpen() ? lock->remover.announce(tenant, prefix) : Remover::Cover::None;
  };
  // Expired and hidden entries must not count among those that this deletes.
  const uint64_t now = commons.lifeMicros();
  if (cover() == Remover::Cover::All) {
    while (sweeps-- > 0 &&
           (lock->tags.sweepSome(&tenant) || lock->reclaimer.expiry().sweepOne(now)))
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
  for (uint32_t cursor = 0; cursor < Index::kTagCount && isOpen(); lock.yield())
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
  const Commons& commons = shards.commons();
  const Tenant& tenant = commons.poolAt(tenantId);
  const ShardId end = std::min(tenant.endShard(), commons.settings.shardCount);
  const uint64_t sweeps = countsExactly ? UINT64_MAX : kMostSweeps / tenant.shardCount;
  if (tenant.isOrdered && !prefix.empty())
    prefetchSearches(commons, tenant, &ShardPool::keyTree, prefix);
  const Deletions::Listing listing(
      commons.deletions,
      {tenantId, static_cast<uint32_t>(prefix.size()), commons.hashOf(tenantId, prefix)});
  // Before, so that later values do not keep the dictionary alive, and after, in case another was
  // learned from entries that were still there.
  const auto forgetDictionary = [&] {
    if (prefix.empty() && tenant.id == tenantId) commons.dictionaries.forget(tenantId);
  };
  forgetDictionary();
  uint64_t removed = 0;
  for (ShardId id = tenant.firstShard; id < end; id++) {
    ShardLock lock = ShardLock::asWriter(shards, id, commons.publishedNow());
    removed += removeInShard(commons, lock, tenant, tenantId, prefix, sweeps);
  }
  forgetDictionary();
  // Loads that began meanwhile may have read what was not removed yet. A lease that this fence does
  // not show was taken too late for that: Engine::beginLoad has its counterpart.
  std::atomic_thread_fence(std::memory_order_seq_cst);
  for (ShardId id = tenant.firstShard; id < end; id++) {
    if (commons.shards[id].leases.isEmpty()) continue;
    ShardLock::asWriter(shards, id, commons.publishedNow())
        ->leases.revokeByPrefix(tenantId, prefix);
  }
  if (prefix.empty() && tenant.id == tenantId) {
    commons.forEachPool(tenant, [&](const Pool& pool) {
      commons.samples.push(poolNumber(pool.id), SampleKind::Clear, 0, 0);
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
  const Commons& commons = shards.commons();
  const Tenant& tenant = commons.poolAt(tenantId);
  std::vector<uint64_t> hashes;
  forEachTag(tags, [&](Bytes tag) { hashes.push_back(commons.hashOf(tenantId, tag)); });
  if (hashes.empty()) return false;
  tenant.noteRequest();
  uint64_t loggedAt = commons.tagLog.now();
  const Deletions::Listing listing(commons.deletions, {tenantId, DeletionScope::kByTags, loggedAt});
  const auto log = [&] { commons.tagLog.add(hashes, change); };
  log();
  const uint64_t deadline =
      change == TagChange::Deletion ? Tombstone::kDeleted : commons.lifeMicros();
  prefetchSearches(commons, tenant, &ShardPool::tagTree,
                   TagLeaves::keyOf(TagLeaves::leafOf(hashes.front())));

  const uint64_t effort = std::max(kLeastEffort, kEffortInAll / tenant.shardCount / hashes.size());
  const ShardId end = std::min(tenant.endShard(), commons.settings.shardCount);
  bool hasDeferred = false;
  for (ShardId id = tenant.firstShard; id < end; id++) {
    ShardLock lock = ShardLock::asWriter(shards, id, commons.publishedNow());
    for (const uint64_t hash : hashes) {
      hasDeferred |= changeTagInShard(lock, lock->tags.begin(tenant, hash, deadline), effort);
      if (hashes.size() > 1) lock.yield();
    }
    // A dump that began meanwhile may have saved entries that were not removed yet, so the tags are
    // logged again with a later time.
    if (tenant.dumpedAt > loggedAt) {
      loggedAt = commons.tagLog.now();
      log();
    }
  }
  log();
  return hasDeferred;
}

bool isBeingRemoved(const Commons& commons, PoolId tenantId, Bytes key, Bytes tags) {
  return commons.deletions.any([&](DeletionScope scope) {
    if (scope.tenant != tenantId) return false;
    if (scope.prefixBytes == DeletionScope::kByTags)
      return anyChangedAfter(commons, tenantId, tags, scope.hashOrTime);
    return scope.prefixBytes <= key.size() &&
           commons.hashOf(tenantId, key.first(scope.prefixBytes)) == scope.hashOrTime;
  });
}

}  // namespace tiercache
