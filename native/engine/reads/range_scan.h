#pragma once

#include "engine/entries/leaves.h"
#include "engine/reads/reader.h"

namespace tiercache {

// The keys that start with `prefix`, from `from` on and before `to`.
struct KeyRange {
  std::vector<uint8_t> prefix;
  std::vector<uint8_t> from;
  std::optional<std::vector<uint8_t>> to;
  bool isReverse = false;
};

// Lists an ordered tenant's keys by merging the trees of its shards. Between calls it keeps only
// keys and leaves, and no node, so anything may change meanwhile. A key that stays throughout is
// listed once. Keys that have expired or are hidden may be listed too.
class RangeScan {
 public:
  // With `after`, it goes on where an earlier scan of the range left off.
  RangeScan(const Reader& reader, PoolId tenant, KeyRange range,
            std::optional<Bytes> after = std::nullopt);

  // Valid until the next call.
  std::optional<Bytes> next();

 private:
  static constexpr size_t kMostLeaves = 64;

  // The scan's position in one shard. It prefetches the entry of its next leaf and the bucket of
  // the one after, so that cache misses overlap. Prefetching further would be wasted on short
  // ranges.
  struct ShardCursor {
    const ShardView* shard;
    std::vector<uint8_t> key;
    bool hasKey;
    bool isInclusive;
    bool hasMore;
    uint32_t position;
    uint32_t count;
    std::array<Leaf, kMostLeaves> leaves;
  };

  void refill(ShardCursor& cursor, size_t leaves);
  static void prefetchBucket(const ShardCursor& cursor, uint32_t position);
  void prefetchEntry(const ShardCursor& cursor, uint32_t position) const;
  bool advance(ShardCursor& cursor);
  bool comesLater(const ShardCursor& one, const ShardCursor& other) const;
  void siftDown(size_t parent);

  const Reader& reader_;
  const CacheView& cache_;
  const PoolId tenant_;
  KeyRange range_;
  std::vector<ShardCursor> cursors_;
  std::vector<ShardCursor*> heap_;  // The cursor with the next key is first.
  bool hasBegun_ = false;
  Search search_{};
  std::vector<uint8_t> key_;
};

}  // namespace tiercache
