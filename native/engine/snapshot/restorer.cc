#include "engine/snapshot/restorer.h"

namespace tiercache {
namespace {

size_t cellOf(const SnapshotRecord& record) {
  return record.tenant * SnapshotRecord::kRanks + record.rank;
}

// With its header and its share of the index.
uint64_t bytesOf(const SnapshotRecord& record) {
  constexpr uint64_t kOverhead = 36;
  return kOverhead + (record.expiresAt != 0 ? sizeof(uint64_t) : 0) + record.key.size() +
         record.value.size();
}

}  // namespace

bool Restorer::isWanted(const SnapshotRecord& record, double unixMillis) const {
  return (record.expiresAt == 0 || record.expiresAt > unixMillis) &&
         record.value.size() <= core_.largestValue();
}

void Restorer::tally(Bytes block, double unixMillis, std::span<double> counts,
                     std::span<double> bytes) const {
  while (!block.empty()) {
    const auto record =
        SnapshotRecord::take(block, std::min(counts.size(), bytes.size()) / SnapshotRecord::kRanks);
    if (!isWanted(record, unixMillis)) continue;
    counts[cellOf(record)] += 1;
    bytes[cellOf(record)] += static_cast<double>(bytesOf(record));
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

void Restorer::store(const SnapshotRecord& record, const Key& key, const RestorePlan& plan) {
  const OwnerId id = plan.tenants[record.tenant];
  Tenant& tenant = core_.tenant(id);
  if (id == 0 || tenant.id != id || tenant.isDropping || record.value.size() > tenant.maxBytes)
    return;
  if (!plan.mayEvict && core_.familyBytes(tenant) + bytesOf(record) > tenant.maxBytes) return;
  if (plan.dumpTicket != 0 &&
      (tenant.dumpTicket != plan.dumpTicket || core_.region.filterOf(id).has(key.hash)))
    return;
  Slot* existing = writer_.findLive(tenant, key);
  if (existing != nullptr && !plan.overwrites) return;
  if (plan.dumpTicket == 0) core_.noteWrite(tenant, key.hash);

  const bool isCold = core_.hasSlowTier() && record.rank < plan.lowestFastRank;
  const Provenance provenance{
      static_cast<uint64_t>(expand(2 * (SnapshotRecord::kRanks - 1 - record.rank))), record.hits,
      isCold ? kSlow : kFast};
  WriteOptions options{
      .cost = record.cost, .provenance = &provenance, .graceMicros = microsOf(record.graceMillis)};
  if (record.expiresAt != 0) options.deadline = deadlineAfter(record.expiresAt - plan.unixMillis);
  writer_.store(tenant, key, existing, {record.type, record.value}, options);
}

bool Restorer::restore(Bytes block, const RestorePlan& plan) {
  constexpr size_t kBatch = 16;
  const size_t tenants = std::min({plan.tenants.size(), plan.skip.size() / SnapshotRecord::kRanks,
                                   plan.take.size() / SnapshotRecord::kRanks});
  std::vector<std::pair<SnapshotRecord, Key>> batch;
  bool isFull = false;
  WriteLock lock(core_);
  for (; !block.empty() && !isFull; batch.clear(), lock.yield()) {
    while (!block.empty() && batch.size() < kBatch) {
      const auto record = SnapshotRecord::take(block, tenants);
      if (!isWanted(record, plan.unixMillis) || plan.skip[cellOf(record)]-- > 0 ||
          plan.take[cellOf(record)]-- <= 0)
        continue;
      batch.emplace_back(record, core_.key(plan.tenants[record.tenant], record.key));
      core_.index.prefetchBuckets(batch.back().second.probe);
    }
    for (const auto& [record, key] : batch) {
      if (plan.mayEvict || hasRoom(bytesOf(record))) {
        store(record, key, plan);
      } else {
        isFull = !hasRoom(0);
      }
    }
  }
  mover_.wake();
  return !isFull;
}

}  // namespace tiercache
