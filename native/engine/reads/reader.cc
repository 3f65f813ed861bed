#include "engine/reads/reader.h"

#include "engine/index/scan_cursor.h"

namespace tiercache {

uint32_t Reader::scan(uint32_t cursor, std::vector<uint8_t>& batch, const Append& append) const {
  constexpr size_t kBatchBytes = 1 << 20;
  constexpr size_t kLookAhead = 8;
  const uint32_t shardCount = cache_.settings.shardCount;
  const ScanCursor from = ScanCursor::unpack(cursor);
  if (from.shard >= shardCount) return 0;
  const ShardView& shard = cache_.shards[from.shard];
  const IndexView& index = shard.index;
  std::vector<Probe> probes;
  const uint32_t end = index.listProbes(from.fingerprint, probes);

  std::vector<Handle> seen;
  const auto tryCollect = [&](Probe probe, size_t start) {
    [[maybe_unused]] const OptimisticScope optimistic;
    const uint32_t version = index.version(probe);
    seen.clear();
    batch.resize(start);
    index.find(probe, [&](Handle handle) {
      if (!index.isUnchanged(probe, version)) return true;
      // A slot that is being displaced shows in both of its buckets.
      if (std::find(seen.begin(), seen.end(), handle) != seen.end()) return false;
      seen.push_back(handle);
      cache_.slabs.emulateAccess(handle);
      const Entry entry = cache_.entry(handle);
      if (!index.isUnchanged(probe, version)) return true;
      if (cache_.isGarbage(shard, handle)) return false;
      const uint64_t deadline = EntryParts(cache_, entry).deadline(shard);
      if (deadline != Tombstone::kDeleted) append(entry, deadline, batch);
      return false;
    });
    return index.isUnchanged(probe, version);
  };

  for (size_t at = 0; at < probes.size(); at++) {
    const size_t start = batch.size();
    if (at > 0 && start > kBatchBytes && probes[at].fingerprint != probes[at - 1].fingerprint)
      return ScanCursor{from.shard, probes[at].fingerprint}.pack(shardCount);
    if (at + kLookAhead < probes.size()) prefetchEntries(from.shard, probes[at + kLookAhead]);
    untilValid(from.shard, [&] { return tryCollect(probes[at], start); });
  }
  return ScanCursor{from.shard, end}.pack(shardCount);
}

// If the shard is busy, the next read finds the damage again.
void Reader::removeIfDamaged(PoolId tenant, const Key& key) const {
  const ShardLock lock =
      ShardLock::bestEffort(shards_, key.shard, cache_.publishedNow(), kBriefWaitMicros);
  std::vector<uint8_t> value;
  if (Slot* slot = lock ? lock->store.find(tenant, key) : nullptr)
    lock->store.copyValue(*slot, value);
}

uint32_t Reader::scanKeys(PoolId tenant, Bytes prefix, uint32_t cursor,
                          const std::function<void(Bytes)>& visit) const {
  for (ScanCursor at = ScanCursor::unpack(cursor);; at = {at.shard + 1, 0}) {
    if (at.shard >= cache_.settings.shardCount) return 0;
    cursor = at.pack(cache_.settings.shardCount);
    if (cache_.shards[at.shard].shardPools[poolNumber(tenant)].keys != 0) break;
  }

  const uint64_t now = cache_.expiryClockMicros();
  std::vector<uint8_t> keys;
  cursor = scan(cursor, keys, [&](const Entry& entry, uint64_t deadline, auto& batch) {
    if (entry.header().tenant != poolNumber(tenant) || deadline <= now ||
        !keyStartsWith(cache_, entry, prefix))
      return;
    const uint32_t length = entry.header().keyBytes;
    appendKeyRow(cache_, entry, length, batch);
  });
  for (Bytes rest = keys; !rest.empty();) {
    const auto length = loadUnaligned<uint32_t>(rest.data());
    visit(rest.subspan(sizeof length, length));
    rest = rest.subspan(sizeof length + length);
  }
  return cursor;
}

}  // namespace tiercache
