#include "engine/writes/remover.h"

namespace tiercache {

Remover::Cover Remover::invalidateInFlight(const Tenant& tenant, Bytes prefix) {
  if (tenant.isDumped) cache_.filterOf(tenant.id).addAll();
  tenant.noteRequest();
  leases_.revokeByPrefix(tenant.id, prefix);
  const CommonPrefix& common = shardPools_[tenant].keyPrefix;
  if (shardPools_[tenant].keys == 0 || common.noneStartsWith(prefix)) return Cover::None;
  return common.allStartWith(prefix) ? Cover::All : Cover::Some;
}

void Remover::fitPolicyState(const Tenant& tenant) {
  cache_.forEachPool(tenant,
                     [&](const Pool& pool) { reclaimer_.eviction().fitPolicyState(pool, false); });
}

uint64_t Remover::removeAll(const Tenant& tenant) {
  // Up to this many entries are collected at once, so that readers need not check for garbage.
  constexpr uint64_t kFewEntries = 2048;
  const bool wasClean = !index_.mayHoldGarbage();
  const uint64_t bytes = shardPools_.ofTenant(tenant).bytes;
  const uint64_t removed = reclaimer_.garbage().abandon(tenant);
  fitPolicyState(tenant);
  const uint64_t weight = removed + bytes / cache_.classes.largestSlot();
  if (wasClean && weight <= kFewEntries / tenant.shardCount) {
    while (reclaimer_.garbage().collectOne()) {
    }
  }
  return removed;
}

// Returns one if the entry was live.
uint64_t Remover::removeAndCount(Slot& slot, uint64_t now, Removal cause) {
  const Entry entry = cache_.entry(Handle::fromWord(slot));
  const uint64_t deadline = store_.deadlineOf(entry);
  const bool isLive = deadline > now;
  store_.remove(slot, isLive ? cause : removalAt(deadline));
  return isLive ? 1 : 0;
}

bool Remover::removeFirstInTree(const Tenant& tenant, Bytes prefix, uint64_t& removed) {
  std::array<Leaf, 32> leaves;
  const Walk walk{.from = prefix, .sharedBytes = static_cast<uint32_t>(prefix.size())};
  const auto batch =
      std::span(leaves).first(store_.secondaryIndex().collectKeys(tenant, walk, leaves));
  if (batch.empty()) return false;
  for (const Leaf leaf : batch) index_.prefetchBuckets(index_.probe(KeyLeaves::hashOf(leaf)));
  for (const Leaf leaf : batch) store_.prefetchCandidates(index_.probe(KeyLeaves::hashOf(leaf)));
  const uint64_t now = cache_.expiryClockMicros();
  const auto isOwn = [&](Handle handle) {
    return cache_.entry(handle).header().tenant == tenant.number();
  };
  for (const Leaf leaf : batch) {
    Slot* slot = store_.findByHash(KeyLeaves::hashOf(leaf), KeyLeaves::kHashMask, isOwn)->slot;
    removed += removeAndCount(*slot, now, Removal::Deleted);
  }
  if (shardPools_[tenant].keys == 0) fitPolicyState(tenant);
  return batch.size() == leaves.size();
}

uint64_t Remover::removeInSegment(const Tenant& tenant, Bytes prefix, uint32_t& cursor,
                                  Removal cause) {
  uint64_t removed = 0;
  if (shardPools_[tenant].keys != 0) {
    const uint64_t now = cache_.expiryClockMicros();
    const Index::Span span = index_.spanOf(cursor);
    for (Slot& slot : std::span(index_.slotsOf(span.segment), index_.segmentSlots())) {
      const Handle handle = Handle::fromWord(slot);
      if (!handle || cache_.poolOf(handle).tenantId != tenant.id || store_.isGarbage(handle))
        continue;
      if (keyStartsWith(cache_, cache_.entry(handle), prefix))
        removed += removeAndCount(slot, now, cause);
    }
    cursor = span.endFingerprint;
  }
  if (shardPools_[tenant].keys == 0) cursor = Index::kFingerprintCount;
  if (cursor == Index::kFingerprintCount) fitPolicyState(tenant);
  return removed;
}

}  // namespace tiercache
