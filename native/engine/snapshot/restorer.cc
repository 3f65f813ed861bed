#include "engine/snapshot/restorer.h"

namespace tiercache {
namespace {

size_t cellOf(const SavedEntry& saved) {
  return saved.tenant * SavedEntry::kRanks + saved.rank;
}

// With its header and its share of the index.
uint64_t bytesOf(const SavedEntry& saved) {
  constexpr uint64_t kOverhead = 36;
  constexpr uint64_t kNodeShare = 24;
  return kOverhead + (saved.expiresAt != 0 ? sizeof(uint64_t) : 0) + saved.key.size() +
         saved.value.size() + bytesForTags(saved.tags) + kNodeShare * countTags(saved.tags);
}

}  // namespace

bool Restorer::isWanted(const SavedEntry& saved, double unixMillis) const {
  return (saved.expiresAt == 0 || saved.expiresAt > unixMillis) &&
         saved.value.size() <= cache_.largestValue();
}

void Restorer::tally(Bytes block, double unixMillis, std::span<double> counts,
                     std::span<double> bytes) const {
  while (!block.empty()) {
    const auto saved =
        SavedEntry::take(block, std::min(counts.size(), bytes.size()) / SavedEntry::kRanks);
    if (!isWanted(saved, unixMillis)) continue;
    counts[cellOf(saved)] += 1;
    bytes[cellOf(saved)] += static_cast<double>(bytesOf(saved));
  }
}

// Requires a little more free memory than the mover's low watermark, or the mover would evict what
// was just restored.
bool Restorer::hasRoom(ShardId shard, uint64_t bytes) const {
  const FixedSettings& settings = cache_.settings;
  if (cache_.adminState.limitsEntries() && usage::entries(cache_) >= cache_.adminState.maxEntries)
    return false;
  const uint64_t usable = cache_.usableBytes();
  // Free slots in slabs of tree nodes count as free memory but cannot hold entries, so more is
  // required.
  const auto& slots = cache_.shards[shard].state.slots;
  const bool hasNodes = slots[kFast].nodeSlabs + slots[kSlow].nodeSlabs != 0;
  const uint64_t slabs = 2 + (hasNodes ? 2 * SizeClasses::kNodeBytes.size() : 0);
  const uint64_t wanted = bytes + slabs * settings.slabBytes * settings.shardCount +
                          (settings.background ? usable / 50 : 0);
  auto free = static_cast<uint64_t>(freeShare(cache_, cache_.shards[shard].state) *
                                    static_cast<double>(usable));
  if (free >= wanted) return true;
  for (const ShardView& other : cache_.shards) free += other.garbageBytes();
  return free >= wanted;
}

void Restorer::store(Shard& shard, const SavedEntry& saved, const Key& key,
                     const RestorePlan& plan) {
  const PoolId id = plan.tenants[saved.tenant];
  const Tenant& tenant = cache_.poolAt(id);
  if (id == 0 || tenant.id != id || tenant.isDropping || saved.value.size() > tenant.maxBytes)
    return;
  if (!plan.mayEvict && tenant.maxBytes != UINT64_MAX &&
      usage::exactOfTenant(cache_, tenant).bytes + bytesOf(saved) > tenant.maxBytes)
    return;
  if (plan.dumpTicket != 0 &&
      (tenant.dumpTicket != plan.dumpTicket || cache_.filterOf(id).has(key.hash) ||
       anyChangedAfter(cache_, id, saved.tags, tenant.dumpedAt)))
    return;
  Slot* existing = shard.writer.findLive(tenant, key);
  if (existing != nullptr && !plan.overwrites) return;

  const bool isCold = cache_.hasSlowTier() && saved.rank < plan.lowestFastRank;
  const RestoredState restored{
      static_cast<uint64_t>(fromShortCount(2 * (SavedEntry::kRanks - 1 - saved.rank))), saved.hits,
      isCold ? kSlow : kFast, plan.dumpTicket != 0};
  WriteOptions options{
      .cost = saved.cost, .restored = &restored, .graceMicros = microsOf(saved.graceMillis)};
  if (saved.expiresAt != 0)
    options.deadline = deadlineAfter(cache_, saved.expiresAt - plan.unixMillis);
  shard.writer.store(tracker_, tenant, key, existing, {saved.type, saved.value, saved.tags},
                     options);
}

bool Restorer::restore(Bytes block, const RestorePlan& plan) {
  constexpr size_t kBatch = 16;
  const size_t tenants = std::min({plan.tenants.size(), plan.skip.size() / SavedEntry::kRanks,
                                   plan.take.size() / SavedEntry::kRanks});
  std::vector<std::pair<SavedEntry, Key>> batch;
  std::vector<uint8_t> renumbered;
  bool isFull = false;
  for (; !block.empty() && !isFull; batch.clear()) {
    while (!block.empty() && batch.size() < kBatch) {
      const auto saved = SavedEntry::take(block, tenants);
      if (!isWanted(saved, plan.unixMillis) || plan.skip[cellOf(saved)]-- > 0 ||
          plan.take[cellOf(saved)]-- <= 0)
        continue;
      batch.emplace_back(saved, cache_.key(plan.tenants[saved.tenant], saved.key));
      const Key& key = batch.back().second;
      cache_.shards[key.shard].index.prefetchBuckets(key.probe);
    }
    for (auto& item : batch) {
      if (item.first.type == ValueType::Compact) {
        if (!replaceShapes(item.first.value, plan.shapes, cache_.largestValue(), renumbered))
          continue;
        item.first.value = renumbered;
      }
      const ShardId id = item.second.shard;
      if (plan.mayEvict || hasRoom(id, bytesOf(item.first))) {
        changeShard(shards_, id, tracker_.clock().now(),
                    [&](Shard& shard) { store(shard, item.first, item.second, plan); });
      } else {
        isFull = !hasRoom(id, 0);
      }
    }
  }
  mover_.trainIfNoThread();
  mover_.wake();
  return !isFull;
}

}  // namespace tiercache
