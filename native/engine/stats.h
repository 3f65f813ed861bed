#pragma once

#include <vector>

#include "engine/shards/shard_lock.h"

namespace tiercache {

struct TierStats {
  uint64_t capacity;
  uint64_t bytes;
  uint64_t overhead;
  uint64_t entries;
  uint64_t hits;
  int node;
};

struct TenantStats {
  PoolId id;
  std::string name;
  uint64_t hits;
  uint64_t misses;
  uint64_t entries;
  uint64_t bytes;
  uint64_t budget;
  uint64_t fastHits;
  uint64_t fastBytes;
  uint64_t fastBudget;
  uint64_t evictions;
  double missMillis;
};

struct Stats {
  uint64_t misses;
  uint64_t sets;
  uint64_t inserts;
  uint64_t deletes;
  uint64_t evictions;
  uint64_t expirations;
  uint64_t promotions;
  uint64_t demotions;
  uint64_t repairs;
  uint64_t savedBytes;  // By compression.
  std::array<TierStats, 2> tiers;
  std::vector<TenantStats> tenants;
};

// The figures agree with each other, unless a stopped process holds a lock.
Stats collectStats(Shards& shards);

}  // namespace tiercache
