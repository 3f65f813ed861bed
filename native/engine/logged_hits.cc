// Hits that the heap tier served, and has counted. Eviction, placement and the curves learn of them
// here, in batches, as in DMC (Shen 2024, 6.4.2).
#include "engine/engine.h"

namespace tiercache {

void Engine::replayHits(std::span<const LoggedHit> hits) {
  backlog_.prepare(hits);
  for (const LoggedHit& logged : hits) {
    const HitInfo& hit = logged.info;
    const Pool& pool = cache_.poolAt(hit.pool);
    if (pool.id != hit.pool) continue;
    backlog_.add(hit, logged.keyNumber, tracker_.clock().tick(false, false));
    if (pool.policy == PolicyKind::Dlru) simulate(pool, cache_.key(pool.tenantId, {}, hit.hash));
    cache_.sample(pool, SampleKind::Read, hit.hash, hit.bytes);
  }
  if (backlog_.isDue()) deliverHits();
}

void Engine::deliverHits() {
  // The buckets are loaded for a group of runs, and then their entries, so that the misses overlap.
  constexpr size_t kGroup = 32;
  std::array<Key, kGroup> keys;
  std::array<Reader::Candidate, kGroup> candidates;
  for (std::span<const HitRun> rest = backlog_.runs(); !rest.empty();) {
    const std::span group = rest.first(std::min(kGroup, rest.size()));
    rest = rest.subspan(group.size());
    for (size_t at = 0; at < group.size(); at++) {
      keys[at] = cache_.key(cache_.poolAt(group[at].pool).tenantId, {}, group[at].hash);
      cache_.shards[keys[at].shard].index.prefetchFirstBucket(keys[at].probe);
    }
    for (size_t at = 0; at < group.size(); at++) candidates[at] = reader_.findCandidate(keys[at]);
    for (size_t at = 0; at < group.size(); at++) {
      const Pool& pool = cache_.poolAt(group[at].pool);
      if (pool.id != group[at].pool) continue;
      const Key& key = keys[at];
      const std::optional<FoundEntry> seen =
          reader_.readCandidate(pool.tenantId, key, candidates[at]);
      if (seen && tracker_.recordRun(cache_.shards[key.shard], pool, *seen, group[at]))
        mover_.requestPromotion(key, now());
    }
  }
  backlog_.clear();
}

}  // namespace tiercache
