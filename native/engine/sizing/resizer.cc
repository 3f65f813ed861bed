#include "engine/sizing/resizer.h"

#include "os/error.h"

namespace tiercache {
namespace {

class AdminSlabLock : public SlabAllocatorLock {
 public:
  explicit AdminSlabLock(const AdminLock& admin)
      : SlabAllocatorLock(admin.shards().slabAllocator(), admin.timeoutMicros()) {
    if (!*this) throw Contended{};
  }
};

}  // namespace

bool Resizer::lowerTop(const AdminLock& admin, Tier tier, uint32_t floor, bool mayEvict) {
  const uint32_t perPage = pages_.slabsPerHugePage();
  const auto pagesOf = [&](uint32_t slabs) { return (slabs + perPage - 1) / perPage; };
  const Published<uint32_t>& touched = cache_.slabs.state(tier).touched;
  const SlabId top(tier, touched - 1);

  if (const std::optional<ShardId> shard = cache_.slabs.shardOf(top)) {
    ShardLock lock(admin, *shard);
    if (!lock) throw Contended{};
    if (cache_.slabs.shardOf(top) != shard) return true;
    const bool madeProgress =
        (mayEvict || lock->slabs.reserve(tier)) && lock->evacuator.vacate(top);
    lock.giveWay();
    return madeProgress;
  }
  // A huge page at a time, since shards wait for the slab allocator meanwhile.
  AdminSlabLock slabAllocator(admin);
  const uint32_t before = pagesOf(touched);
  slabAllocator.lowerTop(tier, std::max(floor, (before - 1) * perPage));
  if (pagesOf(touched) < before)
    pages_.release(slabAllocator, tier, touched,
                   (before + Pages::kMostPrefaultedPages + 1) * perPage);
  return true;
}

bool Resizer::approachLimits(const AdminLock& admin) {
  const auto targetOf = [&](Tier tier) {
    return pages_.slabsWithin(tier, cache_.adminState.capacity[tier], cache_.adminState.poolCount);
  };
  // Growth comes first, so that a tier that shrinks can demote into the other.
  for (const Tier tier : kTiers) {
    if (targetOf(tier) > cache_.slabs.state(tier).limit)
      AdminSlabLock(admin).setLimit(tier, targetOf(tier));
  }
  for (const Tier tier : {kSlow, kFast}) {
    const TierSlabs& state = cache_.slabs.state(tier);
    const uint32_t target = targetOf(tier);
    if (state.touched > state.limit) {
      if (lowerTop(admin, tier, state.limit, true)) return true;
      // Nothing more can be given up, so the tier keeps that slab.
      AdminSlabLock(admin).setLimit(tier, state.touched);
    } else if (state.limit > target) {
      // The limit drops below at most one used slab at a time. No shard can take a slab beyond the
      // limit, so that slab stays free once it has been emptied.
      AdminSlabLock slabAllocator(admin);
      slabAllocator.setLimit(tier,
                             std::max(target, std::min(state.limit - 1, state.touched.get())));
      return true;
    }
  }
  return false;
}

void Resizer::prepare(const AdminLock& admin, std::array<uint64_t, 2> capacities) {
  const AdminState& adminState = admin.adminState();
  for (const Tier tier : kTiers) {
    const uint64_t reach = cache_.settings.memory[tier].reach;
    if (capacities[tier] == adminState.capacity[tier]) continue;
    if (reach == 0) {
      throw Error("INVALID_SIZE",
                  "This cache has no slow tier, and cannot gain one. Open it with a small `slow`.",
                  Error::Kind::Range);
    }
    if (capacities[tier] < kMinTierBytes || capacities[tier] > reach) {
      throw Error("INVALID_SIZE",
                  "This tier can take from " + std::to_string(kMinTierBytes) + " to " +
                      std::to_string(reach) + " bytes, not " + std::to_string(capacities[tier]) +
                      ". Open a new cache for that.",
                  Error::Kind::Range);
    }
  }
  try {
    for (const Tier tier : kTiers) {
      if (capacities[tier] != adminState.capacity[tier])
        pages_.prepare(tier, capacities[tier], adminState.poolCount);
    }
  } catch (const Error&) {
    // The fast tier may have got its room before the slow one was refused.
    pages_.release(AdminSlabLock(admin), kFast, cache_.slabs.state(kFast).limit,
                   cache_.settings.maxSlabs[kFast]);
    throw;
  }
}

void Resizer::begin(const AdminLock& admin, std::array<uint64_t, 2> capacities) {
  AdminState& adminState = admin.adminState();
  adminState.isResizing = true;
  for (const Tier tier : kTiers) adminState.capacity[tier] = capacities[tier];
}

void Resizer::resize(AdminLock& admin, std::array<uint64_t, 2> capacities) {
  prepare(admin, capacities);
  begin(admin, capacities);
  fitLimits(admin);
}

bool Resizer::step(const AdminLock& admin) {
  if (!cache_.adminState.isResizing) return false;
  if (approachLimits(admin)) return true;
  for (const Tier tier : kTiers) {
    const uint32_t limit = cache_.slabs.state(tier).limit;
    pages_.release(AdminSlabLock(admin), tier, limit, cache_.settings.maxSlabs[tier]);
  }
  admin.recountTenants();
  admin.adminState().isResizing = false;
  return false;
}

void Resizer::fitLimits(AdminLock& admin) {
  admin.adminState().isResizing = true;
  while (step(admin)) admin.yield();
}

}  // namespace tiercache
