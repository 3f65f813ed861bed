#pragma once

#include "engine/eviction/auto_policy.h"
#include "engine/eviction/rule_input.h"
#include "engine/tiering/hit_backlog.h"
#include "engine/tiering/placement.h"
#include "engine/tiering/request_clock.h"

namespace tiercache {

// Records one thread's requests: the request clock, the statistics and each entry's access word.
// It takes no lock, and an update that loses a race is dropped.
class Tracker {
 public:
  Tracker(const CacheView& cache, Placement& placement)
      : cache_(cache),
        placement_(placement),
        clock_(cache),
        isShared_(cache.settings.shared),
        stripe_(isShared_ ? cache.unlocked.attachments++ % RequestCounts::kStripes : 0) {}

  const Placement& placement() const { return placement_; }
  RequestClock& clock() { return clock_; }

  void countMiss(const Tenant& tenant) { increment(tenant.requests[stripe_].misses); }

  std::atomic<uint64_t>& hitCounter(const Pool& pool, Tier tier) const {
    return pool.requests[stripe_].hits[tier];
  }

  // True: the entry should be promoted.
  [[gnu::always_inline]] bool recordHit(const ShardView& shard, const Pool& pool,
                                        const FoundEntry& seen) {
    const Tier tier = seen.entry.handle().tier();
    increment(hitCounter(pool, tier));
    const uint64_t now = clock_.tick(false, seen.entry.header().chained);
    uint64_t word = seen.accessWord;
    Access access = cache_.access(word);
    // A hit on one of the hottest entries does not update it, so that cores can share its cache
    // line.
    const bool isRecent = access.age(now) < pool.roughEntries / kRecentAgeDivisor;
    if (tier == kFast && access.hits == Access::kMaxCount && isRecent) return false;

    [[maybe_unused]] const OptimisticScope optimistic;
    if (seen.entry.header().hasScore) [[unlikely]]
      updateScore(shard, pool, seen, seen.scoreWord, access, now);
    const bool promote = advance(shard, pool, access, seen.entry.header(), now, tier);
    seen.entry.accessWord().compare_exchange_strong(word, cache_.word(access),
                                                    std::memory_order_relaxed);
    return promote;
  }

  // The same for hits that were counted already. The first is replayed at its time, and the last
  // few at their mean interval. The others only add to the entry's count.
  bool recordRun(const ShardView& shard, const Pool& pool, const FoundEntry& seen, HitRun run) {
    [[maybe_unused]] const OptimisticScope optimistic;
    const EntryHeader header = seen.entry.header();
    uint64_t word = seen.accessWord;
    uint64_t scoreWord = seen.scoreWord;
    Access access = cache_.access(word);
    const uint64_t now = clock_.now();
    const uint32_t replayed = std::min(run.count, kMostReplayed);
    const uint64_t interval = run.count == 1 ? 0 : (run.last - run.first) / (run.count - 1);
    bool promote = false;
    for (uint32_t left = replayed; left > 0; left--) {
      const uint64_t made = left == replayed ? run.first : run.last - (left - 1) * interval;
      // The entry may show a later access already.
      const uint64_t time = std::max(made, now - std::min(access.age(now), now));
      if (header.hasScore) scoreWord = updateScore(shard, pool, seen, scoreWord, access, time);
      promote = advance(shard, pool, access, header, time, seen.entry.handle().tier()) || promote;
    }
    if (!access.inWindow)
      access.hits += std::min(run.count - replayed, Access::kMaxCount - access.hits);
    seen.entry.accessWord().compare_exchange_strong(word, cache_.word(access),
                                                    std::memory_order_relaxed);
    return promote;
  }

  // Adds an access at `now`. True: the entry should be promoted.
  bool advance(const ShardView& shard, const Pool& pool, Access& access, EntryHeader header,
               uint64_t now, Tier tier) {
    const uint64_t age = access.age(now);
    if (pool.policy != PolicyKind::Auto ||
        AutoPolicy::countsHit(pool, shard.shardPool(pool), access, header, age)) {
      access.hits = std::min(access.hits + 1, Access::kMaxCount);
    }
    access.lastAccess = now;
    access.interval = toShortCount(age);
    return cache_.hasSlowTier() &&
           placement_.recordHit(shard, pool, access, {age, now, clock_.ownRequests(), tier});
  }

  // The score after one more access, given the entry as it was before.
  static double rescore(const Pool& pool, RuleInput input, bool isHit) {
    const Rule& rule = ruleOf(pool.policy);
    input.hits = std::min<double>(input.hits + (isHit ? 1 : 0), Access::kMaxCount);
    return rule.rescore != nullptr ? rule.rescore(input) : 0;
  }

 private:
  static constexpr uint32_t kRecentAgeDivisor = 16;
  // More hits than this would not raise an entry's credit with the placement.
  static constexpr uint32_t kMostReplayed = 8;

  // Replaces `word`, and returns the new one.
  [[gnu::noinline]] uint64_t updateScore(const ShardView& shard, const Pool& pool,
                                         const FoundEntry& seen, uint64_t word, Access access,
                                         uint64_t now) {
    const RuleInput input = ruleInputOf(pool, shard.shardPool(pool), seen.entry.header(), access,
                                        now, seen.cost, scoreOf(cache_, word));
    const uint64_t next = wordOfScore(cache_, rescore(pool, input, true));
    seen.entry.scoreWord().compare_exchange_strong(word, next, std::memory_order_relaxed);
    return next;
  }

  void increment(std::atomic<uint64_t>& counter) const {
    if (isShared_) {
      counter.fetch_add(1, std::memory_order_relaxed);
    } else {
      counter.store(counter.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
    }
  }

  const CacheView& cache_;
  Placement& placement_;
  RequestClock clock_;
  const bool isShared_;
  const uint32_t stripe_;
};

}  // namespace tiercache
