#include "engine/eviction/arbiter.h"

#include <cmath>

namespace tiercache {

// The pool with the most bytes in `counted` for its budget, of those with entries in `from`. A
// budget of null rules a pool out.
template <typename Budget>
const Pool* Arbiter::mostOverBudget(std::optional<Tier> from, std::optional<Tier> counted,
                                    Budget&& budgetOf) const {
  // Taking memory from another shard costs a compaction, so a pool with no entries here is
  // chosen only if it is clearly further over its budget. A pool with only a slab or two in
  // each shard is almost never chosen from another shard, or the shards would pass those slabs back
  // and forth for ever.
  constexpr double kRemoteWeight = 0.97;
  constexpr double kSmallRemoteWeight = 1e-9;
  const Pool* best = nullptr;
  double most = 0;
  for (const Pool& pool : cache_.pools()) {
    if (pool.id == 0) continue;
    const bool isHere = shardPools_.of(pool, from).entries != 0;
    if (!isHere && usage::rough(cache_, pool, from).entries == 0) continue;
    const uint64_t bytes = std::max(usage::rough(cache_, pool, counted).bytes, uint64_t{1});
    const bool isSmall = bytes <= uint64_t{2} * pool.shardCount * cache_.settings.slabBytes;
    const double weight = isHere ? 1 : isSmall ? kSmallRemoteWeight : kRemoteWeight;
    const std::optional<uint64_t> budget = budgetOf(pool);
    if (!budget) continue;
    const double pressure = weight * static_cast<double>(bytes) / static_cast<double>(*budget + 1);
    if (pressure <= most) continue;
    best = &pool;
    most = pressure;
  }
  return best;
}

Arbiter::Choice Arbiter::makeChoice(const Pool* pool, std::optional<Tier> tier) const {
  constexpr uint32_t kFewPools = 8;
  constexpr uint32_t kMostUses = 64;
  if (pool == nullptr || cache_.adminState.poolCount <= kFewPools) return {};
  const uint64_t bytes = shardPools_.of(*pool, tier).bytes;
  return {pool, bytes - std::min<uint64_t>(bytes, cache_.settings.slabBytes), kMostUses};
}

bool Arbiter::reuse(Choice& choice, std::optional<Tier> tier) const {
  return choice.pool != nullptr && choice.pool->id != 0 && --choice.usesLeft > 0 &&
         shardPools_.of(*choice.pool, tier).bytes > choice.untilBytes;
}

bool Arbiter::isProtected(const Pool& pool) const {
  const Tenant& tenant = cache_.poolAt(pool.tenantId);
  return tenant.minBytes != 0 && usage::tenantIsWithin(cache_, tenant, tenant.minBytes);
}

uint64_t Arbiter::budgetOf(const Pool& pool) const {
  const uint64_t budget = cache_.adminState.hasBudgets ? decidedBudget(pool) : 0;
  return budget != 0 ? budget : cache_.adminState.equalShare.get();
}

const Pool* Arbiter::poolOfOldest(std::optional<Tier> tier) {
  constexpr uint32_t kSamples = 8;
  if (shardPools_.view().garbageBytes() != 0) return nullptr;
  Sample sample;
  sampler_.draw({nullptr, tier}, kSamples, sample);
  const Pool* pool = nullptr;
  uint64_t oldest = 0;
  for (const Handle handle : sample) {
    const uint64_t age = cache_.access(cache_.entry(handle)).age(context_.now);
    if (age < oldest || isProtected(cache_.poolOf(handle))) continue;
    pool = &cache_.poolOf(handle);
    oldest = age;
  }
  return pool;
}

const Pool* Arbiter::chooseForEviction(std::optional<Tier> tier) {
  const auto canEvictHere = [&](const Pool& one) {
    return shardPools_.of(one, tier).entries != 0 && !isProtected(one);
  };
  if (cache_.adminState.poolCount == 1 && canEvictHere(cache_.poolTable[0]))
    return cache_.poolTable;
  if (!cache_.adminState.hasBudgets) {
    if (const Pool* pool = poolOfOldest(tier)) return pool;
  }
  if (reuse(evictionChoice_, std::nullopt) && canEvictHere(*evictionChoice_.pool))
    return evictionChoice_.pool;

  const Pool* chosen = mostOverBudget(tier, std::nullopt, [&](const Pool& one) {
    return isProtected(one) ? std::nullopt : std::optional(budgetOf(one));
  });
  evictionChoice_ = makeChoice(chosen, std::nullopt);
  return chosen;
}

const Pool* Arbiter::chooseWithin(PoolId tenantId, std::optional<Tier> tier,
                                  bool mustBeHere) const {
  const Tenant& tenant = cache_.poolAt(tenantId);
  if (!tenant.hasPenaltyClasses && shardPools_.of(tenant, tier).entries != 0) return &tenant;
  return mostOverBudget(tier, std::nullopt, [&](const Pool& one) {
    const bool canEvict =
        one.tenantId == tenantId && (!mustBeHere || shardPools_.of(one).entries != 0);
    return canEvict ? std::optional(budgetOf(one)) : std::nullopt;
  });
}

const Pool* Arbiter::chooseLastResort(std::optional<Tier> tier) const {
  return mostOverBudget(tier, std::nullopt, [&](const Pool& one) { return budgetOf(one); });
}

const Pool* Arbiter::chooseForDemotion() {
  if (!cache_.dividesFastTier()) return nullptr;
  if (reuse(demotionChoice_, kFast)) return demotionChoice_.pool;
  const Pool* chosen =
      mostOverBudget(kFast, kFast, [&](const Pool& one) { return cache_.fastShareOf(one); });
  demotionChoice_ = makeChoice(chosen, kFast);
  // Slow hits read this value, so it is written only when it has changed noticeably.
  const float pressure = chosen != nullptr ? usage::fastPressure(cache_, *chosen) : 0;
  if (std::abs(pressure - cache_.unlocked.fastPressure) > pressure / 64)
    cache_.unlocked.fastPressure = pressure;
  return chosen;
}

}  // namespace tiercache
