#include "engine/reads/inspection.h"

namespace tiercache {
namespace {

EntryInfo infoOf(const CacheView& cache, const Entry& entry, uint64_t deadline,
                 const StoredValue& value) {
  return {.deadline = deadline,
          .valueBytes = value.plainBytes(),
          .keyBytes = static_cast<uint32_t>(entry.header().keyBytes),
          .hits = cache.access(entry).hits,
          .tier = entry.handle().tier()};
}

}  // namespace

std::optional<InspectedEntry> inspectEntry(const Reader& reader, PoolId tenant, const Key& key) {
  const CacheView& cache = reader.cache();
  const ShardView& shard = cache.shards[key.shard];
  std::optional<InspectedEntry> found;
  reader.untilValid(key.shard, [&] {
    [[maybe_unused]] const OptimisticScope optimistic;
    const uint32_t version = shard.index.version(key.probe);
    const auto isUnchanged = [&] { return shard.index.isUnchanged(key.probe, version); };
    found.reset();
    shard.index.find(key.probe, [&](Handle handle) {
      if (!isUnchanged()) return true;
      const Entry entry = cache.entry(handle);
      if (!isUnchanged()) return true;
      if (!hasKey(cache, entry, tenant, key.bytes) || cache.isGarbage(shard, handle)) return false;
      const EntryParts parts(cache, entry);
      const uint64_t deadline = parts.deadline(shard);
      const bool isExpired =
          deadline != kNoDeadline && deadline + entry.graceMicros() <= cache.expiryClockMicros();
      if (isExpired || deadline == Tombstone::kDeleted) return true;

      const StoredValue value(cache, entry);
      InspectedEntry copy{infoOf(cache, entry, deadline, value), entry.header().valueType(),
                          std::vector<uint8_t>(parts.listBytes()),
                          std::vector<uint8_t>(value.plainBytes())};
      if (!copy.tags.empty()) parts.readList(copy.tags.data());
      if (copy.value.empty() || value.read(copy.value.data())) found = std::move(copy);
      return true;
    });
    return isUnchanged();
  });
  return found;
}

uint32_t inspectKeys(const Reader& reader, PoolId tenant, Bytes prefix, uint32_t cursor,
                     const std::function<void(Bytes, const EntryInfo&)>& visit) {
  const CacheView& cache = reader.cache();
  const uint64_t now = cache.expiryClockMicros();
  std::vector<uint8_t> rows;
  cursor = reader.scan(cursor, rows, [&](const Entry& entry, uint64_t deadline, auto& batch) {
    if (entry.header().tenant != poolNumber(tenant) || deadline <= now ||
        !keyStartsWith(cache, entry, prefix))
      return;
    const EntryInfo info = infoOf(cache, entry, deadline, StoredValue(cache, entry));
    appendKeyRow(cache, entry, info, batch);
  });
  for (Bytes rest = rows; !rest.empty();) {
    const auto info = loadUnaligned<EntryInfo>(rest.data());
    visit(rest.subspan(sizeof info, info.keyBytes), info);
    rest = rest.subspan(sizeof info + info.keyBytes);
  }
  return cursor;
}

}  // namespace tiercache
