#include "engine/tiering/demotion_picker.h"

namespace tiercache {

void DemotionPicker::refill(const Pool* pool) {
  // Where the tier has few entries, or the pool to demote from keeps changing, a batch would only
  // grow stale.
  constexpr uint64_t kEntriesForBatches = 1024;
  constexpr uint32_t kSamplesForOne = 16;
  constexpr size_t kPicksInBatch = 3;
  const bool takesBatch =
      pool == nullptr && shardPools_.totals().entries[kFast] >= kEntriesForBatches;
  Sample sample;
  sampler_.draw({.pool = pool, .tier = kFast},
                takesBatch ? PolicyChoice::kMaxSamples : kSamplesForOne, sample);

  std::array<std::pair<float, uint32_t>, PolicyChoice::kMaxSamples> ranked;
  for (uint32_t at = 0; at < sample.count; at++) ranked[at] = {warmthOf(sample.handles[at]), at};
  const auto sampled = std::span(ranked).first(sample.count);
  const bool hasZeroWarmth = !sampled.empty() && std::ranges::min(sampled).first == 0;
  const size_t wanted = hasZeroWarmth
                            ? std::ranges::count(sampled, 0.0F, &std::pair<float, uint32_t>::first)
                        : takesBatch ? kPicksInBatch
                                     : 1;
  count_ = std::min({wanted, sampled.size(), candidates_.size()});
  std::partial_sort(ranked.begin(), ranked.begin() + count_, ranked.begin() + sample.count);
  for (size_t rank = 0; rank < count_; rank++) {
    const Entry entry = cache_.entry(sample.handles[ranked[rank].second]);
    const uint64_t hash = store_.hashOf(entry);
    shardPools_.view().index.prefetchBuckets(shardPools_.view().index.probe(hash));
    candidates_[count_ - 1 - rank] = {hash, entry.accessWord().load(std::memory_order_relaxed)};
  }
  pool_ = pool;
}

std::optional<DemotionPicker::Pick> DemotionPicker::next(const Pool* pool) {
  if (pool != pool_) count_ = 0;
  for (bool isFresh = false; count_ != 0 || !isFresh;) {
    if (count_ == 0) {
      refill(pool);
      isFresh = true;
      continue;
    }
    const Candidate candidate = candidates_[--count_];
    const std::optional<Located> located = store_.findByHash(candidate.hash);
    if (!located || located->entry.handle().tier() != kFast) continue;
    const bool wasHit =
        located->entry.accessWord().load(std::memory_order_relaxed) != candidate.accessWord;
    if (isFresh || !wasHit) return Pick{*located, warmthOf(located->entry.handle())};
  }
  return std::nullopt;
}

}  // namespace tiercache
