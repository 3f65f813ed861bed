// The census counts what an account holds over all its shards.
//
// No counter is shared by all writers, so an exact figure has to read a cache line of each shard.
// Decisions made on every write use rough figures instead, which are kept in the Tenant. A shard
// recomputes them from all shards when its own count has changed by about 1%. Each sum starts from
// scratch, so neither a race nor a death leaves a lasting error.
#pragma once

#include "engine/entries/commons.h"

namespace tiercache::census {

inline Amount inShard(const ShardView& shard, const Tenant& account, Tier tier) {
  return {shard.holding(account).entries[tier], shard.slotsOf(tier, account.number()).bytes};
}

inline Amount operator+(Amount left, Amount right) {
  return {left.entries + right.entries, left.bytes + right.bytes};
}

// With no tier given, counts both.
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

// Returns the account's bytes in the fast tier, divided by its share of that tier.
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

// Whether the family holds at most `bytes`. It reads the shards only if the rough figure is too
// close to tell.
bool familyIsWithin(const Commons& commons, const Tenant& head, uint64_t bytes);

// Counts the entries of the whole cache.
uint64_t entries(const Commons& commons, std::optional<Tier> tier = std::nullopt);

// The sum of one counter of the account's holdings.
uint64_t total(const Commons& commons, const Tenant& account,
               Published<uint64_t> Holding::*counter);

// What a miss costs, hinted or measured. Zero: not known yet.
float missMillis(const Commons& commons, const Tenant& account);

}  // namespace tiercache::census
