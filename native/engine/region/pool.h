#pragma once

#include <string_view>

#include "engine/config.h"
#include "engine/region/shard_set.h"
#include "os/atomics.h"

namespace tiercache {

inline constexpr PoolId kDefaultTenant = kMaxPools;  // Number 0, generation 1.

// One stripe of a pool's counters. Each holder adds to one, so that readers rarely share a cache
// line.
struct alignas(kCacheLine) RequestCounts {
  static constexpr uint32_t kStripes = 8;

  std::array<std::atomic<uint64_t>, 2> hits;
  std::atomic<uint64_t> misses;
};

// What a pool uses, in one tier or in both.
struct Usage {
  uint64_t entries = 0;
  uint64_t bytes = 0;
};

// A pool is the memory that one policy evicts from, as in CacheLib. Every tenant has a first pool,
// which stands for it (see Tenant). A tenant with penalty classes (Pan 2019, 3.1) has one more pool
// for each class of miss cost. An entry's header always has the number of its tenant's first pool,
// while its slab tells which pool it is in.
//
// This struct is the part of a pool that all shards share, and a ShardPool is its state in one
// shard. Anyone may read the Published fields without a lock. Only the holder of the admin lock
// gets a Pool that is not const. The mutable fields are hints and counters, which anyone may write.
struct Pool {
  static constexpr size_t kMaxNameBytes = 200;
  static constexpr size_t kPenaltyClasses = 7;
  static constexpr uint64_t kSampleAll = uint64_t{1} << 32;

  // ---- Read by every request, and seldom written.
  alignas(kCacheLine) Published<PoolId> id;  // Zero while the pool is unused.
  Published<PoolId> lastId;                  // The same, but kept afterwards.
  Published<PoolId> tenantId;  // Equal to `id`, unless this is a penalty class's pool.
  // Its keys lie in `shardCount` consecutive shards, starting with this one.
  Published<uint8_t> firstShard;
  Published<uint8_t> shardCount;
  Published<PolicyKind> policy;
  mutable Published<uint8_t> samples;
  Published<bool> hasPenaltyClasses;
  Published<bool> isOrdered;
  Published<bool> isDropping;
  Published<bool> isDumped;  // While true, writes are noted in its WriteFilter.
  // Set by a check for idleness, and cleared by the next request.
  mutable Published<bool> isWatched;
  mutable Published<uint32_t> roughEntries;  // A power of two, so that it seldom changes.
  mutable Published<uint64_t> sampledBelow;
  Published<double> ttlMillis;
  Published<uint64_t> maxBytes;
  Published<float> fastWeight;        // Multiplies its entries' worth in the fast tier.
  Published<float> hintedMissMillis;  // Zero: it is measured.

  // ---- Written now and then by writers. entries/usage.h explains the sums.
  alignas(kCacheLine) mutable std::array<Published<uint64_t>, 2> summedEntries;
  mutable std::array<Published<uint64_t>, 2> summedBytes;
  mutable ShardSet lenders;  // Shards with more of `maxBytes` than they use.
  mutable Published<uint64_t> wakings;

  // ---- Written when the tenant is configured, and by the modeller.
  alignas(kCacheLine) Published<uint64_t> minBytes;
  Published<uint64_t> fixedBudget;  // Zero: none.
  Published<uint64_t> budget;       // Zero: not decided yet.
  Published<uint64_t> fastBudget;
  Published<bool> samplesAreModelled;
  Published<bool> hasOwnTtl;  // Else it follows a change of the cache's.
  Published<bool> hasOwnPolicy;
  bool curveIsWanted;
  uint32_t curvePoints;
  Published<uint32_t> dumpTicket;
  // Until this time, the thread that owns the dump is assumed to be alive.
  mutable Published<uint64_t> dumpLease;
  Published<uint64_t> dumpedAt;  // These two by the TagLog's clock.
  Published<uint64_t> createdAt;
  std::array<PoolId, kPenaltyClasses> classes;
  uint8_t nameBytes;
  std::array<char, kMaxNameBytes> nameText;

  mutable std::array<RequestCounts, RequestCounts::kStripes> requests;

  // Only the first request after a check for idleness writes anything.
  void noteRequest() const {
    if (!isWatched) return;
    isWatched = false;
    wakings += 1;
  }

  uint32_t number() const { return poolNumber(lastId); }
  bool isTenant() const { return id != 0 && tenantId == id; }
  bool isOpen() const { return isTenant() && !isDropping; }
  ShardId endShard() const { return firstShard + shardCount; }

  // One shard's keys are a fair sample of all, so the first alone has dlru's miniature caches.
  bool hasMiniaturesIn(ShardId shard) const {
    return policy == PolicyKind::Dlru && shard == firstShard;
  }

  std::string_view name() const { return {nameText.data(), nameBytes}; }

  uint64_t hits(Tier tier) const {
    uint64_t total = 0;
    for (const RequestCounts& counts : requests) total += counts.hits[tier];
    return total;
  }

  uint64_t misses() const {
    uint64_t total = 0;
    for (const RequestCounts& counts : requests) total += counts.misses;
    return total;
  }
};

// A tenant's first pool, which stands for it: it has the tenant's name, options and keys.
using Tenant = Pool;

}  // namespace tiercache
