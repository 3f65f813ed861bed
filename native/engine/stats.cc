#include "engine/stats.h"

#include "engine/write_lock.h"

namespace tiercache {

Stats collectStats(Core& core) {
  constexpr uint64_t kLockWaitMicros = 50'000;
  const WriteLock lock(core, kLockWaitMicros);
  const Totals& totals = core.header.totals;
  Stats stats{.misses = 0,
              .sets = totals.sets,
              .inserts = totals.inserts,
              .deletes = totals.deletes,
              .evictions = totals.evictions,
              .expirations = totals.expirations,
              .promotions = totals.promotions,
              .demotions = totals.demotions,
              .tiers = {},
              .tenants = {}};
  for (const Tier tier : kTiers) {
    const uint64_t capacity = core.header.capacity[tier];
    stats.tiers[tier] = {.capacity = capacity,
                         .bytes = core.pools.state(tier).bytes,
                         .overhead = capacity - std::min(capacity, core.usableBytes(tier)),
                         .entries = totals.entries[tier],
                         .hits = 0,
                         .node = core.settings.nodes[tier]};
  }

  const Tenant& tenant = core.tenant(kDefaultTenant);
  TenantStats own{.name = "default",
                  .hits = 0,
                  .misses = 0,
                  .entries = tenant.entryCount(),
                  .bytes = core.pools.bytesOf(tenant.id),
                  .budget = core.usableBytes(kFast) + core.usableBytes(kSlow)};
  for (const RequestCounts& counts : tenant.requests) {
    for (const Tier tier : kTiers) {
      const uint64_t hits = counts.hits[tier];
      stats.tiers[tier].hits += hits;
      own.hits += hits;
    }
    own.misses += counts.misses;
  }
  stats.misses += own.misses;
  stats.tenants.push_back(own);
  return stats;
}

}  // namespace tiercache
