#pragma once

#include "engine/entries/entry_store.h"
#include "engine/entries/sampler.h"
#include "engine/tiering/placement.h"

namespace tiercache {

// Finds the entries that leave a shard's fast tier.
//
// Sampling an entry takes its cache line from the core that serves it, and the next hit has to
// fetch it back. So one sample of 64 supplies three demotions: for as many entries touched, that
// finds colder ones than three small samples do.
class DemotionPicker {
 public:
  struct Pick {
    Located located;
    float warmth;
  };

  DemotionPicker(const CacheView& cache, const ShardPools& shardPools, const EntryStore& store,
                 Sampler& sampler, const Placement& placement, const LockContext& context)
      : cache_(cache),
        shardPools_(shardPools),
        store_(store),
        sampler_(sampler),
        placement_(placement),
        context_(context) {}

  // With a null pool it picks among all pools, and requires the fast tier to hold no garbage.
  std::optional<Pick> next(const Pool* pool);

  float warmthOf(Handle handle) const {
    return placement_.warmth(shardPools_.view(), cache_.poolOf(handle),
                             cache_.access(cache_.entry(handle)), context_.now);
  }

 private:
  // A candidate is remembered by its hash, since the entry may move or be removed before it is
  // picked.
  struct Candidate {
    uint64_t hash;
    uint64_t accessWord;
  };

  void refill(const Pool* pool);

  const CacheView& cache_;
  const ShardPools& shardPools_;
  const EntryStore& store_;
  Sampler& sampler_;
  const Placement& placement_;
  const LockContext& context_;
  std::array<Candidate, PolicyChoice::kMaxSamples / 2> candidates_{};  // The coldest last.
  size_t count_ = 0;
  const Pool* pool_ = nullptr;
};

}  // namespace tiercache
