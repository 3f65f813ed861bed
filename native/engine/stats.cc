#include "engine/stats.h"

#include "engine/eviction/arbiter.h"
#include "engine/recovery/write_lock.h"

namespace tiercache {

Stats collectStats(Core& core) {
  constexpr uint64_t kLockWaitMicros = 50'000;
  const WriteLock lock(core, kLockWaitMicros);
  const Totals& totals = core.header.totals;
  Stats stats{.misses = totals.droppedMisses,
              .sets = totals.sets,
              .inserts = totals.inserts,
              .deletes = totals.deletes,
              .evictions = totals.evictions,
              .expirations = totals.expirations,
              .promotions = totals.promotions,
              .demotions = totals.demotions,
              .repairs = totals.repairs,
              .tiers = {},
              .tenants = {}};
  for (const Tier tier : kTiers) {
    const uint64_t capacity = core.header.capacity[tier];
    stats.tiers[tier] = {.capacity = capacity,
                         .bytes = core.pools.state(tier).bytes,
                         .overhead = capacity - std::min(capacity, core.usableBytes(tier)),
                         .entries = totals.entries[tier],
                         .hits = totals.droppedHits[tier],
                         .node = core.settings.memory[tier].node};
  }

  const std::vector<uint64_t> budgets = budgetsOf(core);
  for (const Tenant& head : core.accounts().first(budgets.size())) {
    if (!head.isHead() || head.isDropping) continue;
    TenantStats& own = stats.tenants.emplace_back();
    own.id = head.id;
    own.name = head.name();
    own.misses = head.misses();
    own.missMillis = head.missMillis();
    stats.misses += own.misses;
    core.forEachMember(head, [&](const Tenant& member) {
      const std::array hits{member.hits(kFast), member.hits(kSlow)};
      for (const Tier tier : kTiers) stats.tiers[tier].hits += hits[tier];
      own.hits += hits[kFast] + hits[kSlow];
      own.fastHits += hits[kFast];
      own.entries += member.entryCount();
      own.bytes += core.pools.bytesOf(member.id);
      own.fastBytes += core.pools.of(kFast, member.id).bytes;
      own.budget += ownerNumber(member.id) < budgets.size() ? budgets[ownerNumber(member.id)] : 0;
      own.fastBudget += member.fastBudget;
      own.evictions += member.evictions;
    });
    own.budget = std::clamp(own.budget, std::min(head.minBytes.get(), head.maxBytes.get()),
                            head.maxBytes.get());
  }
  return stats;
}

}  // namespace tiercache
