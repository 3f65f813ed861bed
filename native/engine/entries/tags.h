// An entry's tags lie between its key and its value, and count in its header's `valueBytes`:
//
//   | write : 8 | length of the list : 4 | list |        list:  | length : 2 | tag | ...
//
// `write` is the shard's count of writes, by which a tombstone tells older entries from newer.
#pragma once

#include <vector>

#include "engine/entries/payload.h"

namespace tiercache {

// lib/base/tags.ts allows this many only to frameworks, whose pages carry all their data's tags.
inline constexpr uint32_t kMaxTags = 4096;
inline constexpr uint32_t kMaxTagBytes = 1024 / 2 * 3;  // Stored as keys are.
inline constexpr uint32_t kTagsPrefixBytes = 12;

inline void appendTag(std::vector<uint8_t>& list, Bytes tag) {
  list.push_back(tag.size() & 0xff);
  list.push_back(tag.size() >> 8);
  list.insert(list.end(), tag.begin(), tag.end());
}

// Returns whether the list is well formed. It is safe on any bytes.
template <typename Visit>
bool forEachTag(Bytes list, Visit&& visit) {
  while (list.size() >= sizeof(uint16_t)) {
    const size_t length = loadUnaligned<uint16_t>(list.data());
    list = list.subspan(sizeof(uint16_t));
    if (length == 0 || length > std::min<size_t>(list.size(), kMaxTagBytes)) return false;
    visit(list.first(length));
    list = list.subspan(length);
  }
  return list.empty();
}

inline uint32_t countTags(Bytes list) {
  uint32_t count = 0;
  forEachTag(list, [&](Bytes /*tag*/) { count++; });
  return count;
}

// What a list adds to an entry.
inline uint32_t bytesForTags(Bytes list) {
  return list.empty() ? 0 : kTagsPrefixBytes + list.size();
}

// Locates an entry's tags and value in its payload. The ranges stay within the lengths in the
// entry's header, even if the slot is being reused meanwhile.
class EntryParts {
 public:
  EntryParts(const CacheView& cache, const Entry& entry) : cache_(cache), entry_(entry) {
    if (entry.hasTags()) [[unlikely]]
      readPrefix();
  }

  uint32_t valueAt() const { return entry_.header().keyBytes + skipped_; }
  uint32_t valueBytes() const { return entry_.header().valueBytes - skipped_; }
  uint32_t listBytes() const { return skipped_ - std::min(skipped_, kTagsPrefixBytes); }
  void readList(uint8_t* target) const {
    readPayload(cache_, entry_, valueAt() - listBytes(), listBytes(), target);
  }

  // Valid as long as the entry and `scratch` are.
  Bytes tags(std::vector<uint8_t>& scratch) const;

  uint64_t write() const { return write_; }

  // The entry's deadline once the shard's tombstones are applied. It is Tombstone::kDeleted if
  // `deleteTags` has deleted the entry, which then only waits to be collected.
  uint64_t deadline(const ShardView& shard) const {
    const uint64_t own = entry_.deadline();
    return mayHaveTombstone(shard) ? std::min(own, tombstonesDeadline(shard)) : own;
  }

  bool mayHaveTombstone(const ShardView& shard) const {
    return skipped_ != 0 && shard.state.tombstoneCount != 0;
  }

  bool isHidden(const ShardView& shard) const {
    return mayHaveTombstone(shard) && tombstonesDeadline(shard) == Tombstone::kDeleted;
  }

 private:
  void readPrefix();
  uint64_t tombstonesDeadline(const ShardView& shard) const;

  const CacheView& cache_;
  const Entry entry_;
  uint32_t skipped_ = 0;
  uint64_t write_ = 0;
};

void writeTags(const CacheView& cache, const Entry& entry, Bytes list, uint64_t write);

// The latest of the tags' times in the TagLog.
TagTimes timesOfTags(const CacheView& cache, PoolId tenant, Bytes list);

// Whether one of the tags was deleted or expired after `time`, by the TagLog's clock.
bool anyChangedAfter(const CacheView& cache, PoolId tenant, Bytes list, uint64_t time);

}  // namespace tiercache
