#pragma once

#include "engine/entries/census.h"

namespace tiercache {

// One shard's part of a limit on the whole: `maxEntries`, or a tenant's `max`. The parts add up to
// the limit, and a shard that needs more borrows it from one that has some to spare.
struct Quota {
  Published<uint64_t>& grant;
  uint64_t used;
  uint64_t pittance;  // A surplus up to this size is too small to advertise to other shards.
  ShardSet& lenders;

  uint64_t spare() const { return grant - std::min(grant.get(), used); }

  void advertise(ShardId shard) const {
    if (spare() > pittance) lenders.add(shard);
  }
};

// The counts of one shard, by account and in all.
class Holdings {
 public:
  Holdings(const Commons& commons, ShardId shard, Holding* holdings, Totals& totals,
           Published<uint64_t>& entryGrant)
      : commons_(commons),
        view_(commons.shards[shard]),
        shard_(shard),
        holdings_(holdings),
        totals_(totals),
        entryGrant_(entryGrant) {}

  ShardId shard() const { return shard_; }
  const ShardView& view() const { return view_; }
  Totals& totals() const { return totals_; }

  Holding& operator[](const Tenant& account) const { return holdings_[account.number()]; }

  Amount of(const Tenant& account, std::optional<Tier> tier = std::nullopt) const {
    return census::inShard(view_, account, tier);
  }

  Amount ofFamily(const Tenant& head) const {
    using census::operator+;
    Amount sum;
    commons_.forEachMember(head, [&](const Tenant& member) { sum = sum + of(member); });
    return sum;
  }

  // Returns the quota of the tenant's `max`, or of `maxEntries` if `head` is null.
  Quota quota(const Tenant* head) const {
    if (head == nullptr) return {entryGrant_, totals_.entryCount(), 0, commons_.gauges.lenders};
    return {(*this)[*head].byteGrant, ofFamily(*head).bytes,
            head->maxBytes / 256 / head->shardCount, head->lenders};
  }

  // Call this when keys are added or removed. For an entry that only moves, call `count`.
  void countKeys(const Tenant& account, Tier tier, int64_t keys) {
    (*this)[commons_.tenant(account.head)].keys += keys;
    count(account, tier, keys);
  }

  // Call after the allocation classes have changed.
  void count(const Tenant& account, Tier tier, int64_t entries) {
    Holding& holding = (*this)[account];
    if (entries != 0) {
      holding.entries[tier] += entries;
      totals_.entries[tier] += entries;
    }
    if (account.shardCount == 1) return;
    const Amount now = census::inShard(view_, account, tier);
    if (hasDrifted(holding.summed[tier], now)) {
      holding.summed[tier] = now;
      census::renew(commons_, account);
    }
    const Tenant& head = commons_.tenant(account.head);
    if (entries <= 0 && head.maxBytes != UINT64_MAX) quota(&head).advertise(shard_);
  }

 private:
  bool hasDrifted(Amount before, Amount now) const {
    const auto differs = [](uint64_t one, uint64_t other, uint64_t least) {
      return std::max(one, other) - std::min(one, other) > std::max(one / 128, least);
    };
    return (before.entries == 0) != (now.entries == 0) || differs(before.entries, now.entries, 8) ||
           differs(before.bytes, now.bytes, commons_.settings.slabBytes / 4);
  }

  const Commons& commons_;
  const ShardView& view_;
  ShardId shard_;
  Holding* holdings_;
  Totals& totals_;
  Published<uint64_t>& entryGrant_;
};

}  // namespace tiercache
