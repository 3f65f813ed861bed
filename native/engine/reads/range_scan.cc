#include "engine/reads/range_scan.h"

namespace tiercache {
namespace {

int compareKeys(Bytes one, Bytes other) {
  const size_t shared = std::min(one.size(), other.size());
  const int order = shared == 0 ? 0 : std::memcmp(one.data(), other.data(), shared);
  return order != 0 ? order : static_cast<int>(one.size()) - static_cast<int>(other.size());
}

// Narrows `from` and `to` to the keys that have the prefix.
void applyPrefix(KeyRange& range) {
  if (compareKeys(range.from, range.prefix) < 0) range.from = range.prefix;
  std::vector<uint8_t> end = range.prefix;
  while (!end.empty() && ++end.back() == 0) end.pop_back();
  if (!end.empty() && (!range.to || compareKeys(end, *range.to) < 0)) range.to = std::move(end);
}

}  // namespace

RangeScan::RangeScan(const Reader& reader, PoolId tenantId, KeyRange range,
                     std::optional<Bytes> after)
    : reader_(reader), cache_(reader.cache()), tenant_(tenantId), range_(std::move(range)) {
  constexpr size_t kLeavesAtFirst = 128;
  applyPrefix(range_);
  std::optional<Bytes> start = after;
  if (!start && !range_.isReverse) start = range_.from;
  if (!start && range_.to) start = *range_.to;

  const Tenant& tenant = cache_.poolAt(tenantId);
  const std::span<const ShardView> shards = cache_.shardsOf(tenant);
  if (start) prefetchSearches(cache_, tenant, &ShardPool::keyTree, *start);
  cursors_.resize(shards.size());
  for (size_t at = 0; at < shards.size(); at++) {
    ShardCursor& cursor = cursors_[at];
    cursor.shard = &shards[at];
    cursor.hasKey = start.has_value();
    cursor.isInclusive = !after && !range_.isReverse;
    if (start) cursor.key.assign(start->begin(), start->end());
    refill(cursor, std::clamp<size_t>(kLeavesAtFirst / shards.size(), 3, kMostLeaves / 4));
  }
  for (const ShardCursor& cursor : cursors_) prefetchEntry(cursor, 0);
  for (ShardCursor& cursor : cursors_) {
    if (advance(cursor)) heap_.push_back(&cursor);
  }
  for (size_t parent = heap_.size() / 2; parent-- > 0;) siftDown(parent);
}

void RangeScan::refill(ShardCursor& cursor, size_t leaves) {
  const KeyLeaves keys(cache_, *cursor.shard, tenant_);
  const TreeView tree(cache_.slabs, cursor.shard->shardPools[poolNumber(tenant_)].keyTree, keys);
  const Walk walk{cursor.hasKey ? std::optional<Bytes>(cursor.key) : std::nullopt,
                  cursor.isInclusive, range_.isReverse};
  reader_.untilValid(cursor.shard - cache_.shards.data(), [&] {
    [[maybe_unused]] const OptimisticScope optimistic;
    // The tree of a tenant that was dropped may be another's by now, whose keys cannot be read.
    const std::optional<size_t> count =
        cache_.poolAt(tenant_).id == tenant_
            ? tree.collect(walk, std::span(cursor.leaves).first(leaves), search_)
            : 0;
    cursor.count = count.value_or(0);
    return count.has_value();
  });
  cursor.position = 0;
  cursor.hasMore = cursor.count == leaves;
  prefetchBucket(cursor, 0);
  prefetchBucket(cursor, 1);
}

void RangeScan::prefetchBucket(const ShardCursor& cursor, uint32_t position) {
  if (position < cursor.count)
    cursor.shard->index.prefetchFirstBucket(
        KeyLeaves::probeOf(*cursor.shard, cursor.leaves[position]));
}

void RangeScan::prefetchEntry(const ShardCursor& cursor, uint32_t position) const {
  if (position >= cursor.count) return;
  prefetchHeads(cache_, *cursor.shard, KeyLeaves::probeOf(*cursor.shard, cursor.leaves[position]));
}

// False at the end of the range.
bool RangeScan::advance(ShardCursor& cursor) {
  const KeyLeaves keys(cache_, *cursor.shard, tenant_);
  for (;;) {
    while (cursor.position == cursor.count) {
      if (!cursor.hasMore) return false;
      refill(cursor, std::min<size_t>(2 * size_t{cursor.count}, kMostLeaves));
    }
    const Leaf leaf = cursor.leaves[cursor.position++];
    prefetchEntry(cursor, cursor.position);
    prefetchBucket(cursor, cursor.position + 1);
    KeyLeaves::Outcome outcome{};
    const auto attempt = [&] {
      [[maybe_unused]] const OptimisticScope optimistic;
      outcome = keys.tryRead(leaf, key_);
      return outcome != KeyLeaves::Outcome::Changed;
    };
    if (!attempt()) reader_.untilValid(cursor.shard - cache_.shards.data(), attempt);
    if (outcome == KeyLeaves::Outcome::Gone) continue;

    // A key that was inserted while the leaves were being collected may be out of order, and is
    // skipped.
    const int order =
        cursor.hasKey ? compareKeys(key_, cursor.key) * (range_.isReverse ? -1 : 1) : 1;
    if (order < 0 || (order == 0 && !cursor.isInclusive)) continue;
    std::swap(cursor.key, key_);
    cursor.hasKey = true;
    cursor.isInclusive = false;
    if (range_.isReverse) return compareKeys(cursor.key, range_.from) >= 0;
    return !range_.to || compareKeys(cursor.key, *range_.to) < 0;
  }
}

bool RangeScan::comesLater(const ShardCursor& one, const ShardCursor& other) const {
  return (compareKeys(one.key, other.key) > 0) != range_.isReverse;
}

void RangeScan::siftDown(size_t parent) {
  for (size_t child = 2 * parent + 1; child < heap_.size(); parent = child, child = 2 * child + 1) {
    if (child + 1 < heap_.size() && comesLater(*heap_[child], *heap_[child + 1])) child++;
    if (!comesLater(*heap_[parent], *heap_[child])) return;
    std::swap(heap_[parent], heap_[child]);
  }
}

std::optional<Bytes> RangeScan::next() {
  if (std::exchange(hasBegun_, true) && !heap_.empty()) {
    if (!advance(*heap_.front())) {
      heap_.front() = heap_.back();
      heap_.pop_back();
    }
    siftDown(0);
  }
  if (heap_.empty()) return std::nullopt;
  return heap_.front()->key;
}

}  // namespace tiercache
