#include "engine/snapshot/restorer.h"

namespace tiercache {
namespace {

size_t cellOf(const SavedEntry& saved) {
  return saved.tenant * SavedEntry::kRanks + saved.rank;
}

// With its header and its share of the index.
uint64_t bytesOf(const SavedEntry& saved) {
  constexpr uint64_t kOverhead = 36;
  return kOverhead + (saved.expiresAt != 0 ? sizeof(uint64_t) : 0) + saved.key.size() +
         saved.value.size();
}

}  // namespace

bool Restorer::isWanted(const SavedEntry& saved, double unixMillis) const {
  return (saved.expiresAt == 0 || saved.expiresAt > unixMillis) &&
         saved.value.size() <= core_.largestValue();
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

// A little above the mover's low watermark, or it would evict what was just read.
bool Restorer::hasRoom(uint64_t bytes) const {
  uint64_t reserve = 2 * uint64_t{core_.settings.slabBytes};
  if (core_.settings.background)
    reserve += (core_.usableBytes(kFast) + core_.usableBytes(kSlow)) / 50;
  return core_.header.totals.entryCount() < core_.settings.maxEntries &&
         core_.pools.freeBytes() >= reserve + bytes;
}

void Restorer::store(const SavedEntry& saved, const Key& key, const RestorePlan& plan) {
  const OwnerId id = plan.tenants[saved.tenant];
  Tenant& tenant = core_.tenant(id);
  if (id == 0 || tenant.id != id || tenant.isDropping || saved.value.size() > tenant.maxBytes)
    return;
  if (!plan.mayEvict && core_.familyBytes(tenant) + bytesOf(saved) > tenant.maxBytes) return;
  if (plan.dumpTicket != 0 &&
      (tenant.dumpTicket != plan.dumpTicket || core_.region.filterOf(id).has(key.hash)))
    return;
  Slot* existing = writer_.findLive(tenant, key);
  if (existing != nullptr && !plan.overwrites) return;
  if (plan.dumpTicket == 0) core_.noteWrite(tenant, key.hash);

  const bool isCold = core_.hasSlowTier() && saved.rank < plan.lowestFastRank;
  const Provenance provenance{
      static_cast<uint64_t>(expand(2 * (SavedEntry::kRanks - 1 - saved.rank))), saved.hits,
      isCold ? kSlow : kFast};
  WriteOptions options{
      .cost = saved.cost, .provenance = &provenance, .graceMicros = microsOf(saved.graceMillis)};
  if (saved.expiresAt != 0) options.deadline = deadlineAfter(saved.expiresAt - plan.unixMillis);
  writer_.store(tenant, key, existing, {saved.type, saved.value}, options);
}

bool Restorer::restore(Bytes block, const RestorePlan& plan) {
  constexpr size_t kBatch = 16;
  const size_t tenants = std::min({plan.tenants.size(), plan.skip.size() / SavedEntry::kRanks,
                                   plan.take.size() / SavedEntry::kRanks});
  std::vector<std::pair<SavedEntry, Key>> batch;
  bool isFull = false;
  WriteLock lock(core_);
  for (; !block.empty() && !isFull; batch.clear(), lock.yield()) {
    while (!block.empty() && batch.size() < kBatch) {
      const auto saved = SavedEntry::take(block, tenants);
      if (!isWanted(saved, plan.unixMillis) || plan.skip[cellOf(saved)]-- > 0 ||
          plan.take[cellOf(saved)]-- <= 0)
        continue;
      batch.emplace_back(saved, core_.key(plan.tenants[saved.tenant], saved.key));
      core_.index.prefetchBuckets(batch.back().second.probe);
    }
    for (const auto& [saved, key] : batch) {
      if (plan.mayEvict || hasRoom(bytesOf(saved))) {
        store(saved, key, plan);
      } else {
        isFull = !hasRoom(0);
      }
    }
  }
  mover_.wake();
  return !isFull;
}

}  // namespace tiercache
