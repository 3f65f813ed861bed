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
  lanes_.resize(shards.size());
  for (size_t at = 0; at < shards.size(); at++) {
    Lane& lane = lanes_[at];
    lane.shard = &shards[at];
    lane.hasKey = start.has_value();
    lane.isInclusive = !after && !range_.isReverse;
    if (start) lane.key.assign(start->begin(), start->end());
    refill(lane, std::clamp<size_t>(kLeavesAtFirst / shards.size(), 3, kMostLeaves / 4));
  }
  for (const Lane& lane : lanes_) prefetchEntry(lane, 0);
  for (Lane& lane : lanes_) {
    if (advance(lane)) heap_.push_back(&lane);
  }
  for (size_t place = heap_.size() / 2; place-- > 0;) sink(place);
}

void RangeScan::refill(Lane& lane, size_t leaves) {
  const KeyLeaves keys(cache_, *lane.shard, tenant_);
  const TreeView tree(cache_.slabs, lane.shard->shardPools[poolNumber(tenant_)].keyTree, keys);
  const Walk walk{lane.hasKey ? std::optional<Bytes>(lane.key) : std::nullopt, lane.isInclusive,
                  range_.isReverse};
  reader_.untilValid(lane.shard - cache_.shards.data(), [&] {
    [[maybe_unused]] const OptimisticScope optimistic;
    // The tree of a tenant that was dropped may be another's by now, whose keys cannot be read.
    const std::optional<size_t> count =
        cache_.poolAt(tenant_).id == tenant_
            ? tree.collect(walk, std::span(lane.leaves).first(leaves), search_)
            : 0;
    lane.count = count.value_or(0);
    return count.has_value();
  });
  lane.position = 0;
  lane.hasMore = lane.count == leaves;
  prefetchBucket(lane, 0);
  prefetchBucket(lane, 1);
}

void RangeScan::prefetchBucket(const Lane& lane, uint32_t position) {
  if (position < lane.count)
    lane.shard->index.prefetchFirstBucket(KeyLeaves::probeOf(*lane.shard, lane.leaves[position]));
}

void RangeScan::prefetchEntry(const Lane& lane, uint32_t position) const {
  if (position >= lane.count) return;
  prefetchHeads(cache_, *lane.shard, KeyLeaves::probeOf(*lane.shard, lane.leaves[position]));
}

// False at the end of the range.
bool RangeScan::advance(Lane& lane) {
  const KeyLeaves keys(cache_, *lane.shard, tenant_);
  for (;;) {
    while (lane.position == lane.count) {
      if (!lane.hasMore) return false;
      refill(lane, std::min<size_t>(2 * size_t{lane.count}, kMostLeaves));
    }
    const Leaf leaf = lane.leaves[lane.position++];
    prefetchEntry(lane, lane.position);
    prefetchBucket(lane, lane.position + 1);
    KeyLeaves::Outcome outcome{};
    const auto attempt = [&] {
      [[maybe_unused]] const OptimisticScope optimistic;
      outcome = keys.tryRead(leaf, key_);
      return outcome != KeyLeaves::Outcome::Disturbed;
    };
    if (!attempt()) reader_.untilValid(lane.shard - cache_.shards.data(), attempt);
    if (outcome == KeyLeaves::Outcome::Gone) continue;

    // A key that was inserted while the leaves were being collected may be out of order, and is
    // skipped.
    const int order = lane.hasKey ? compareKeys(key_, lane.key) * (range_.isReverse ? -1 : 1) : 1;
    if (order < 0 || (order == 0 && !lane.isInclusive)) continue;
    std::swap(lane.key, key_);
    lane.hasKey = true;
    lane.isInclusive = false;
    if (range_.isReverse) return compareKeys(lane.key, range_.from) >= 0;
    return !range_.to || compareKeys(lane.key, *range_.to) < 0;
  }
}

bool RangeScan::comesLater(const Lane& one, const Lane& other) const {
  return (compareKeys(one.key, other.key) > 0) != range_.isReverse;
}

void RangeScan::sink(size_t place) {
  for (size_t child = 2 * place + 1; child < heap_.size(); place = child, child = 2 * child + 1) {
    if (child + 1 < heap_.size() && comesLater(*heap_[child], *heap_[child + 1])) child++;
    if (!comesLater(*heap_[place], *heap_[child])) return;
    std::swap(heap_[place], heap_[child]);
  }
}

std::optional<Bytes> RangeScan::next() {
  if (std::exchange(hasBegun_, true) && !heap_.empty()) {
    if (!advance(*heap_.front())) {
      heap_.front() = heap_.back();
      heap_.pop_back();
    }
    sink(0);
  }
  if (heap_.empty()) return std::nullopt;
  return heap_.front()->key;
}

}  // namespace tiercache
