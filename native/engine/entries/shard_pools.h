#pragma once

#include "engine/entries/usage.h"

namespace tiercache {

// One shard's part of a limit on the whole: `maxEntries`, or a tenant's `max`. The parts add up to
// the limit, and a shard that needs more borrows it from one that has some to spare.
struct Quota {
  Published<uint64_t>& grant;
  uint64_t used;
  uint64_t negligible;  // A surplus up to this size is too small to advertise to other shards.
  ShardSet& lenders;

  uint64_t spare() const { return grant - std::min(grant.get(), used); }

  void advertise(ShardId shard) const {
    if (spare() > negligible) lenders.add(shard);
  }
};

// The counts of one shard, by pool and in all.
class ShardPools {
 public:
  ShardPools(const CacheView& cache, ShardId shard, ShardPool* shardPools, Totals& totals,
             Published<uint64_t>& entryGrant)
      : cache_(cache),
        view_(cache.shards[shard]),
        shard_(shard),
        shardPools_(shardPools),
        totals_(totals),
        entryGrant_(entryGrant) {}

  ShardId shard() const { return shard_; }
  const ShardView& view() const { return view_; }
  Totals& totals() const { return totals_; }

  ShardPool& operator[](const Pool& pool) const { return shardPools_[pool.number()]; }

  Usage of(const Pool& pool, std::optional<Tier> tier = std::nullopt) const {
    return usage::inShard(view_, pool, tier);
  }

  Usage ofTenant(const Tenant& tenant) const {
    using usage::operator+;
    Usage sum;
    cache_.forEachPool(tenant, [&](const Pool& pool) { sum = sum + of(pool); });
    return sum;
  }

  // Returns the quota of the tenant's `max`, or of `maxEntries` if `tenant` is null.
  Quota quota(const Tenant* tenant) const {
    if (tenant == nullptr) return {entryGrant_, totals_.entryCount(), 0, cache_.unlocked.lenders};
    return {(*this)[*tenant].byteGrant, ofTenant(*tenant).bytes,
            tenant->maxBytes / 256 / tenant->shardCount, tenant->lenders};
  }

  // Call this when keys are added or removed. For an entry that only moves, call `count`.
  void countKeys(const Pool& pool, Tier tier, int64_t keys) {
    (*this)[cache_.poolAt(pool.tenantId)].keys += keys;
    count(pool, tier, keys);
  }

  // Call after the allocation classes have changed.
  void count(const Pool& pool, Tier tier, int64_t entries) {
    ShardPool& shardPool = (*this)[pool];
    if (entries != 0) {
      shardPool.entries[tier] += entries;
      totals_.entries[tier] += entries;
    }
    if (pool.shardCount == 1) return;
    const Usage now = usage::inShard(view_, pool, tier);
    if (hasDrifted(shardPool.summed[tier], now)) {
      shardPool.summed[tier] = now;
      usage::renew(cache_, pool);
    }
    const Tenant& tenant = cache_.poolAt(pool.tenantId);
    if (entries <= 0 && tenant.maxBytes != UINT64_MAX) quota(&tenant).advertise(shard_);
  }

 private:
  bool hasDrifted(Usage before, Usage now) const {
    const auto differs = [](uint64_t one, uint64_t other, uint64_t least) {
      return std::max(one, other) - std::min(one, other) > std::max(one / 128, least);
    };
    return (before.entries == 0) != (now.entries == 0) || differs(before.entries, now.entries, 8) ||
           differs(before.bytes, now.bytes, cache_.settings.slabBytes / 4);
  }

  const CacheView& cache_;
  const ShardView& view_;
  ShardId shard_;
  ShardPool* shardPools_;
  Totals& totals_;
  Published<uint64_t>& entryGrant_;
};

}  // namespace tiercache
