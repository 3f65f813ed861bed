#include "engine/snapshot/saver.h"

#include "engine/snapshot/saved_entry.h"

namespace tiercache {
namespace {

// Ranks an entry by the likely time to its next hit, in eight steps for each doubling. Having been
// hit raises the rank more than being new does.
uint8_t rankOf(const Access& access, uint64_t now, uint64_t entries) {
  const uint64_t wait = (access.age(now) + entries / 2) / (1 + access.hits);
  return SavedEntry::kRanks - 1 -
         std::min<uint32_t>(toShortCount(wait) / 2, SavedEntry::kRanks - 1);
}

}  // namespace

uint32_t saveBlock(const CacheView& cache, const Reader& reader, std::span<const PoolId> tenants,
                   uint32_t cursor, double unixMillis, std::vector<uint8_t>& block) {
  std::array<uint16_t, kMaxPools> positions{};
  for (size_t position = 0; position < tenants.size(); position++)
    positions[poolNumber(tenants[position])] = position;
  if (tenants.empty()) return 0;
  const uint64_t micros = cache.expiryClockMicros();
  const uint64_t now = cache.publishedNow();
  const uint64_t entries = usage::entries(cache);

  return reader.scan(cursor, block, [&](const Entry& entry, uint64_t deadline, auto& batch) {
    const EntryHeader header = entry.header();
    SavedEntry saved;
    saved.tenant = positions[header.tenant];
    if (tenants[saved.tenant] != cache.poolTable[header.tenant].id || deadline <= micros) return;
    const Access access = cache.access(entry);
    saved.type = header.valueType();
    saved.rank = rankOf(access, now, entries);
    saved.hits = access.hits;
    saved.cost = entry.cost();
    saved.graceMillis = static_cast<double>(entry.graceMicros()) / 1000;
    if (deadline != kNoDeadline)
      saved.expiresAt = unixMillis + static_cast<double>(deadline - micros) / 1000;
    const EntryParts parts(cache, entry);
    const StoredValue value(cache, entry);
    const size_t start = batch.size();
    uint8_t* tags = saved.append(batch, parts.listBytes(), header.keyBytes, value.plainBytes());
    uint8_t* key = tags + parts.listBytes();
    parts.readList(tags);
    copyKey(cache, entry, key);
    if (!value.read(key + header.keyBytes)) batch.resize(start);
  });
}

}  // namespace tiercache
