#include "engine/eviction/arbiter.h"

namespace tiercache {
namespace {

constexpr uint32_t kFewTenants = 8;

// The account with the highest positive value.
template <typename Value>
Tenant* highest(const Core& core, Value&& value) {
  Tenant* best = nullptr;
  double most = 0;
  for (Tenant& tenant : core.accounts()) {
    const double own = tenant.id == 0 ? 0 : value(tenant);
    if (own <= most) continue;
    best = &tenant;
    most = own;
  }
  return best;
}

bool holds(const Tenant& tenant, std::optional<Tier> tier) {
  return (tier ? tenant.entries[*tier].get() : tenant.entryCount()) > 0;
}

uint64_t decidedBudget(const Tenant& tenant) {
  return tenant.fixedBudget != 0 && !tenant.hasClasses ? tenant.fixedBudget : tenant.budget;
}

}  // namespace

Arbiter::Choice Arbiter::commit(Tenant* tenant, uint64_t bytes) const {
  constexpr uint32_t kMostUses = 64;
  if (tenant == nullptr || core_.header.accountCount <= kFewTenants) return {};
  return {tenant, bytes - std::min<uint64_t>(bytes, core_.settings.slabBytes), kMostUses};
}

bool Arbiter::isProtected(const Tenant& tenant) const {
  const Tenant& head = core_.tenant(tenant.head);
  return head.minBytes != 0 && core_.familyBytes(head) <= head.minBytes;
}

double Arbiter::pressure(const Tenant& tenant) const {
  uint64_t budget = core_.settings.hasBudgets ? decidedBudget(tenant) : 0;
  if (budget == 0) budget = core_.header.equalShare;
  return static_cast<double>(core_.pools.bytesOf(tenant.id)) / static_cast<double>(budget + 1);
}

// Free competition.
Tenant* Arbiter::ownerOfOldest(std::optional<Tier> tier) {
  constexpr uint32_t kSamples = 8;
  Sample sample;
  sampler_.draw({nullptr, tier}, kSamples, sample);
  Tenant* owner = nullptr;
  uint64_t oldest = 0;
  for (const Handle handle : sample) {
    const uint64_t age = core_.access(core_.entry(handle)).age(core_.now());
    if (age < oldest || isProtected(core_.ownerOf(handle))) continue;
    owner = &core_.ownerOf(handle);
    oldest = age;
  }
  return owner;
}

Tenant* Arbiter::chooseForEviction(std::optional<Tier> tier) {
  const auto mayPay = [&](const Tenant& one) { return holds(one, tier) && !isProtected(one); };
  if (core_.header.accountCount == 1) return mayPay(core_.tenants[0]) ? core_.tenants : nullptr;
  if (!core_.settings.hasBudgets) {
    if (Tenant* owner = ownerOfOldest(tier)) return owner;
  }
  Tenant* last = evicted_.tenant;
  if (last != nullptr && mayPay(*last) && evicted_.stands(core_.pools.bytesOf(last->id)))
    return last;

  Tenant* chosen =
      highest(core_, [&](const Tenant& one) { return mayPay(one) ? pressure(one) : 0; });
  evicted_ = commit(chosen, chosen != nullptr ? core_.pools.bytesOf(chosen->id) : 0);
  return chosen;
}

Tenant* Arbiter::chooseLastResort(const Tenant& writer, std::optional<Tier> tier) const {
  Tenant* own = highest(core_, [&](const Tenant& one) {
    return holds(one, tier) && one.head == writer.head ? pressure(one) : 0;
  });
  if (own != nullptr) return own;
  return highest(core_, [&](const Tenant& one) { return holds(one, tier) ? pressure(one) : 0; });
}

Tenant* Arbiter::chooseWithin(Tenant& head) {
  if (!head.hasClasses) return &head;
  return highest(core_, [&](const Tenant& one) { return one.head == head.id ? pressure(one) : 0; });
}

const Tenant* Arbiter::chooseForDemotion() {
  if (!core_.header.hasFastBudgets) return nullptr;
  const auto fastBytes = [&](const Tenant& one) {
    return core_.pools.of(kFast, one.id).bytes.get();
  };
  if (demoted_.tenant != nullptr && demoted_.tenant->id != 0 &&
      demoted_.stands(fastBytes(*demoted_.tenant))) {
    return demoted_.tenant;
  }
  const uint64_t equalShare = core_.usableBytes(kFast) / core_.header.accountCount;
  Tenant* chosen = highest(core_, [&](const Tenant& one) {
    const uint64_t budget = one.fastBudget != 0 ? one.fastBudget : equalShare;
    return static_cast<double>(fastBytes(one)) / static_cast<double>(budget + 1);
  });
  demoted_ = commit(chosen, chosen != nullptr ? fastBytes(*chosen) : 0);
  return chosen;
}

std::vector<uint64_t> budgetsOf(const Core& core) {
  const std::span<Tenant> accounts = core.accounts();
  std::vector<uint64_t> budgets(accounts.size());
  const auto shareOut = [&](uint64_t level) {
    uint64_t total = 0;
    for (size_t number = 0; number < accounts.size(); number++) {
      const Tenant& tenant = accounts[number];
      const bool isIdleDefault =
          number == 0 && tenant.entryCount() == 0 && core.header.namedTenants > 0;
      uint64_t budget = core.settings.hasBudgets ? decidedBudget(tenant) : 0;
      if (budget == 0 && tenant.isHead() && !isIdleDefault) budget = level;
      if (tenant.isHead() && !tenant.hasClasses) budget = std::max(budget, tenant.minBytes.get());
      total += budgets[number] = tenant.id == 0 ? 0 : std::min(budget, tenant.maxBytes.get());
    }
    return total;
  };

  // The highest level that fits; a newcomer among decided budgets has its plain share for now.
  const uint64_t whole = core.usableBytes(kFast) + core.usableBytes(kSlow);
  uint64_t level = 0;
  for (uint64_t step = std::bit_floor(whole); step > 0; step /= 2) {
    if (shareOut(level + step) <= whole) level += step;
  }
  const bool isDecided = std::any_of(accounts.begin(), accounts.end(), [](const Tenant& one) {
    return one.id != 0 && one.budget != 0;
  });
  const uint64_t total =
      shareOut(isDecided ? std::max(level, core.header.equalShare.get()) : level);

  // Budgets act as proportions, so they are reported for the memory there is now.
  for (size_t number = 0; total > whole && number < accounts.size(); number++) {
    const auto scaled =
        static_cast<uint64_t>(static_cast<__uint128_t>(budgets[number]) * whole / total);
    const Tenant& tenant = accounts[number];
    if (tenant.fixedBudget == 0)
      budgets[number] = std::max(scaled, std::min(budgets[number], tenant.minBytes.get()));
  }
  return budgets;
}

}  // namespace tiercache
