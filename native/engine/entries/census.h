// What an account holds over all its shards.
//
// No counter is shared by all writers, so an exact figure reads a line of each shard. For decisions
// that every write makes there are rough figures, in the Tenant: a shard that has drifted by about
// 1% since it last did so adds all the shards up again. Nothing is carried from one sum to the
// next, so neither a race nor a death leaves a lasting error.
#pragma once

#include "engine/entries/commons.h"

namespace tiercache::census {

inline Amount inShard(const ShardView& shard, const Tenant& account, Tier tier) {
  return {shard.holding(account).entries[tier], shard.pools(tier, account.number()).bytes};
}

inline Amount operator+(Amount left, Amount right) {
  return {left.entries + right.entries, left.bytes + right.bytes};
}

// With no tier, both.
inline Amount inShard(const ShardView& shard, const Tenant& account, std::optional<Tier> tier) {
  if (tier) return inShard(shard, account, *tier);
  return inShard(shard, account, kFast) + inShard(shard, account, kSlow);
}

inline Amount exact(const Commons& commons, const Tenant& account,
                    std::optional<Tier> tier = std::nullopt) {
  Amount total;
  for (const ShardView& shard : commons.shardsOf(account))
    total = total + inShard(shard, account, tier);
  return total;
}

inline Amount rough(const Commons& commons, const Tenant& account,
                    std::optional<Tier> tier = std::nullopt) {
  if (account.shardCount == 1) return inShard(commons.shards[account.firstShard], account, tier);
  const auto in = [&](Tier one) {
    return Amount{account.summedEntries[one], account.summedBytes[one]};
  };
  return tier ? in(*tier) : in(kFast) + in(kSlow);
}

// What it has of the fast tier, over its share.
inline float fastPressure(const Commons& commons, const Tenant& account) {
  return static_cast<float>(rough(commons, account, kFast).bytes) /
         static_cast<float>(commons.fastShareOf(account) + 1);
}

inline void renew(const Commons& commons, const Tenant& account) {
  for (const Tier tier : kTiers) {
    const Amount total = exact(commons, account, tier);
    account.summedEntries[tier] = total.entries;
    account.summedBytes[tier] = total.bytes;
  }
}

Amount exactFamily(const Commons& commons, const Tenant& head);

// Exact, but it reads the shards only when the rough figure is near `bytes`.
bool familyIsWithin(const Commons& commons, const Tenant& head, uint64_t bytes);

// Of the whole cache.
uint64_t entries(const Commons& commons, std::optional<Tier> tier = std::nullopt);

// The sum of one counter of the account's holdings.
uint64_t total(const Commons& commons, const Tenant& account,
               Published<uint64_t> Holding::*counter);

// What a miss costs, hinted or measured. Zero: not known yet.
float missMillis(const Commons& commons, const Tenant& account);

}  // namespace tiercache::census
