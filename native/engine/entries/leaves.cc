#include "engine/entries/leaves.h"

namespace tiercache {

KeyLeaves::Outcome KeyLeaves::tryRead(Leaf leaf, std::vector<uint8_t>& key) const {
  const IndexView& index = shard_.index;
  const Probe probe = probeOf(shard_, leaf);
  const uint32_t version = index.version(probe);
  const Slot* slot = index.find(probe, [&](Handle handle) {
    if (!index.isUnchanged(probe, version)) return true;
    cache_.slabs.emulateAccess(handle);
    const Entry entry = cache_.entry(handle);
    if (!index.isUnchanged(probe, version)) return true;
    if (entry.header().tenant != poolNumber(tenant_) || cache_.isGarbage(shard_, handle))
      return false;
    copyKey(cache_, entry, key);
    return leafOf(cache_.hashOf(tenant_, key)) == leaf;
  });
  if (!index.isUnchanged(probe, version)) return Outcome::Changed;
  return slot != nullptr ? Outcome::Found : Outcome::Gone;
}

void prefetchSearches(const CacheView& cache, const Tenant& tenant, TreeState ShardPool::*tree,
                      Bytes key) {
  [[maybe_unused]] const OptimisticScope optimistic;
  const std::span<const ShardView> shards = cache.shardsOf(tenant);
  if (shards.size() < 2) return;
  const bool leadsToKeys = tree == &ShardPool::keyTree;

  std::array<Branch, kMaxShards> branches;
  for (size_t at = 0; at < shards.size(); at++)
    branches[at] = Branch((shards[at].shardPool(tenant).*tree).root);
  bool isDescending = true;
  for (int level = 0; isDescending && level < kLevelsAhead; level++) {
    isDescending = false;
    for (size_t at = 0; at < shards.size(); at++) {
      Branch& branch = branches[at];
      if (!branch.isNode()) continue;
      branch = stepAhead(cache, branch, key);
      isDescending |= branch.isNode();
      if (branch.isLeaf() && leadsToKeys)
        shards[at].index.prefetchFirstBucket(KeyLeaves::probeOf(shards[at], branch.leaf()));
    }
  }
  for (size_t at = 0; leadsToKeys && at < shards.size(); at++) {
    if (branches[at].isLeaf())
      prefetchHeads(cache, shards[at], KeyLeaves::probeOf(shards[at], branches[at].leaf()));
  }
}

}  // namespace tiercache
