#include "engine/entries/census.h"

namespace tiercache::census {

Amount exactFamily(const Commons& commons, const Tenant& head) {
  Amount sum;
  commons.forEachMember(head, [&](const Tenant& member) { sum = sum + exact(commons, member); });
  return sum;
}

bool familyIsWithin(const Commons& commons, const Tenant& head, uint64_t bytes) {
  uint64_t estimate = 0;
  uint64_t error = 0;
  commons.forEachMember(head, [&](const Tenant& member) {
    estimate += rough(commons, member).bytes;
    error += uint64_t{member.shardCount} * commons.settings.slabBytes;
  });
  // Each of the other shards may keep a recycled slot, which counts as held but is not an entry.
  bytes += uint64_t{head.shardCount - 1U} * commons.classes.largestSlot();
  error += estimate / 32;
  if (estimate + error <= bytes || estimate > bytes + error) return estimate <= bytes;
  return exactFamily(commons, head).bytes <= bytes;
}

uint64_t entries(const Commons& commons, std::optional<Tier> tier) {
  uint64_t sum = 0;
  for (const ShardView& shard : commons.shards)
    sum += tier ? shard.state.totals.entries[*tier].get() : shard.state.totals.entryCount();
  return sum;
}

uint64_t total(const Commons& commons, const Tenant& account,
               Published<uint64_t> Holding::*counter) {
  uint64_t sum = 0;
  for (const ShardView& shard : commons.shardsOf(account)) sum += shard.holding(account).*counter;
  return sum;
}

float missMillis(const Commons& commons, const Tenant& account) {
  if (account.hintedMissMillis != 0) return account.hintedMissMillis;
  double millis = 0;
  double misses = 0;
  for (const ShardView& shard : commons.shardsOf(account)) {
    const Holding& holding = shard.holding(account);
    const double timed = holding.missesTimed;
    millis += holding.missMillis * timed;
    misses += timed;
  }
  return misses == 0 ? 0 : static_cast<float>(millis / misses);
}

}  // namespace tiercache::census
