#include "engine/entries/tags.h"

namespace tiercache {

[[gnu::noinline]] void EntryParts::readPrefix() {
  const EntryHeader header = entry_.header();
  if (header.valueBytes < kTagsPrefixBytes) return;
  std::array<uint8_t, kTagsPrefixBytes> prefix{};
  readPayload(cache_, entry_, header.keyBytes, prefix.size(), prefix.data());
  write_ = loadUnaligned<uint64_t>(prefix.data());
  const uint64_t listBytes = loadUnaligned<uint32_t>(&prefix[sizeof write_]);
  skipped_ = std::min<uint64_t>(kTagsPrefixBytes + listBytes, header.valueBytes);
}

Bytes EntryParts::tags(std::vector<uint8_t>& scratch) const {
  if (!entry_.header().chained) return {entry_.payload() + valueAt() - listBytes(), listBytes()};
  scratch.resize(listBytes());
  readList(scratch.data());
  return scratch;
}

[[gnu::noinline]] uint64_t EntryParts::tombstonesDeadline(const ShardView& shard) const {
  const PoolId tenant = cache_.poolTable[entry_.header().tenant].id;
  const auto tombstones = std::span(shard.tombstones).first(shard.state.tombstoneCount);
  std::vector<uint8_t> scratch;
  uint64_t earliest = kNoDeadline;
  forEachTag(tags(scratch), [&](Bytes tag) {
    const uint64_t hash = cache_.hashOf(tenant, tag);
    for (const Tombstone& tombstone : tombstones) {
      if (tombstone.lastWrite >= write_ && tombstone.hash == hash)
        earliest = std::min(earliest, tombstone.deadline.get());
    }
  });
  return earliest;
}

void writeTags(const CacheView& cache, const Entry& entry, Bytes list, uint64_t write) {
  const auto listBytes = static_cast<uint32_t>(list.size());
  std::array<uint8_t, kTagsPrefixBytes> prefix{};
  std::memcpy(prefix.data(), &write, sizeof write);
  std::memcpy(&prefix[sizeof write], &listBytes, sizeof listBytes);
  writePayload(cache, entry, entry.header().keyBytes, prefix);
  writePayload(cache, entry, entry.header().keyBytes + kTagsPrefixBytes, list);
}

TagTimes timesOfTags(const CacheView& cache, PoolId tenant, Bytes list) {
  TagTimes times;
  forEachTag(list,
             [&](Bytes tag) { times.include(cache.tagLog.timesOf(cache.hashOf(tenant, tag))); });
  return times;
}

bool anyChangedAfter(const CacheView& cache, PoolId tenant, Bytes list, uint64_t time) {
  return cache.tagLog.hasChangesAfter(time) && timesOfTags(cache, tenant, list).latest() > time;
}

}  // namespace tiercache
