#include "engine/eviction/arbiter.h"

#include <cmath>

namespace tiercache {

// The account with the most bytes in `counted` for its budget, of those with entries in `from`. A
// budget of null rules an account out.
template <typename Budget>
const Tenant* Arbiter::mostPressed(std::optional<Tier> from, std::optional<Tier> counted,
                                   Budget&& budgetOf) const {
  // Taking memory from another shard costs a compaction, so an account with no entries here is
  // chosen only if it is clearly further over its budget. An account with only a slab or two in
  // each shard is almost never chosen from another shard, or the shards would pass those slabs back
  // and forth for ever.
  constexpr double kRemoteWeight = 0.97;
  constexpr double kSmallRemoteWeight = 1e-9;
  const Tenant* best = nullptr;
  double most = 0;
  for (const Tenant& tenant : commons_.accounts()) {
    if (tenant.id == 0) continue;
    const bool isHere = holdings_.of(tenant, from).entries != 0;
    if (!isHere && census::rough(commons_, tenant, from).entries == 0) continue;
    const uint64_t bytes = std::max(census::rough(commons_, tenant, counted).bytes, uint64_t{1});
    const bool isSmall = bytes <= uint64_t{2} * tenant.shardCount * commons_.settings.slabBytes;
    const double weight = isHere ? 1 : isSmall ? kSmallRemoteWeight : kRemoteWeight;
    const std::optional<uint64_t> budget = budgetOf(tenant);
    if (!budget) continue;
    const double pressure = weight * static_cast<double>(bytes) / static_cast<double>(*budget + 1);
    if (pressure <= most) continue;
    best = &tenant;
    most = pressure;
  }
  return best;
}

Arbiter::Choice Arbiter::commit(const Tenant* tenant, std::optional<Tier> tier) const {
  constexpr uint32_t kFewTenants = 8;
  constexpr uint32_t kMostUses = 64;
  if (tenant == nullptr || commons_.charter.accountCount <= kFewTenants) return {};
  const uint64_t bytes = holdings_.of(*tenant, tier).bytes;
  return {tenant, bytes - std::min<uint64_t>(bytes, commons_.settings.slabBytes), kMostUses};
}

bool Arbiter::stands(Choice& choice, std::optional<Tier> tier) const {
  return choice.tenant != nullptr && choice.tenant->id != 0 && --choice.usesLeft > 0 &&
         holdings_.of(*choice.tenant, tier).bytes > choice.untilBytes;
}

bool Arbiter::isProtected(const Tenant& tenant) const {
  const Tenant& head = commons_.tenant(tenant.head);
  return head.minBytes != 0 && census::familyIsWithin(commons_, head, head.minBytes);
}

uint64_t Arbiter::budgetOf(const Tenant& tenant) const {
  const uint64_t budget = commons_.charter.hasBudgets ? decidedBudget(tenant) : 0;
  return budget != 0 ? budget : commons_.charter.equalShare.get();
}

const Tenant* Arbiter::ownerOfOldest(std::optional<Tier> tier) {
  constexpr uint32_t kSamples = 8;
  if (holdings_.view().garbageBytes() != 0) return nullptr;
  Sample sample;
  sampler_.draw({nullptr, tier}, kSamples, sample);
  const Tenant* owner = nullptr;
  uint64_t oldest = 0;
  for (const Handle handle : sample) {
    const uint64_t age = commons_.access(commons_.entry(handle)).age(turn_.now);
    if (age < oldest || isProtected(commons_.ownerOf(handle))) continue;
    owner = &commons_.ownerOf(handle);
    oldest = age;
  }
  return owner;
}

const Tenant* Arbiter::chooseForEviction(std::optional<Tier> tier) {
  const auto mayPayHere = [&](const Tenant& one) {
    return holdings_.of(one, tier).entries != 0 && !isProtected(one);
  };
  if (commons_.charter.accountCount == 1 && mayPayHere(commons_.tenants[0]))
    return commons_.tenants;
  if (!commons_.charter.hasBudgets) {
    if (const Tenant* owner = ownerOfOldest(tier)) return owner;
  }
  if (stands(evicted_, std::nullopt) && mayPayHere(*evicted_.tenant)) return evicted_.tenant;

  const Tenant* chosen = mostPressed(tier, std::nullopt, [&](const Tenant& one) {
    return isProtected(one) ? std::nullopt : std::optional(budgetOf(one));
  });
  evicted_ = commit(chosen, std::nullopt);
  return chosen;
}

const Tenant* Arbiter::chooseWithin(OwnerId head, std::optional<Tier> tier, bool mustBeHere) const {
  const Tenant& tenant = commons_.tenant(head);
  if (!tenant.hasClasses && holdings_.of(tenant, tier).entries != 0) return &tenant;
  return mostPressed(tier, std::nullopt, [&](const Tenant& one) {
    const bool mayPay = one.head == head && (!mustBeHere || holdings_.of(one).entries != 0);
    return mayPay ? std::optional(budgetOf(one)) : std::nullopt;
  });
}

const Tenant* Arbiter::chooseLastResort(std::optional<Tier> tier) const {
  return mostPressed(tier, std::nullopt, [&](const Tenant& one) { return budgetOf(one); });
}

const Tenant* Arbiter::chooseForDemotion() {
  if (!commons_.dividesFastTier()) return nullptr;
  if (stands(demoted_, kFast)) return demoted_.tenant;
  const Tenant* chosen =
      mostPressed(kFast, kFast, [&](const Tenant& one) { return commons_.fastShareOf(one); });
  demoted_ = commit(chosen, kFast);
  // Slow hits read this gauge, so it is written only when it has changed noticeably.
  const float pressure = chosen != nullptr ? census::fastPressure(commons_, *chosen) : 0;
  if (std::abs(pressure - commons_.gauges.fastPressure) > pressure / 64)
    commons_.gauges.fastPressure = pressure;
  return chosen;
}

}  // namespace tiercache
