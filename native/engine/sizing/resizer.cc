#include "engine/sizing/resizer.h"

#include "os/error.h"

namespace tiercache {
namespace {

class AdminSlabLock : public SlabAllocatorLock {
 public:
  explicit AdminSlabLock(const StewardLock& steward)
      : SlabAllocatorLock(steward.shards().slabAllocator(), steward.timeoutMicros()) {
    if (!*this) throw Contended{};
  }
};

}  // namespace

bool Resizer::lowerTop(const StewardLock& steward, Tier tier, uint32_t floor, bool mayEvict) {
  const uint32_t perPage = pages_.slabsPerHugePage();
  const auto pagesOf = [&](uint32_t slabs) { return (slabs + perPage - 1) / perPage; };
  const Published<uint32_t>& touched = commons_.slabs.state(tier).touched;
  const SlabId top(tier, touched - 1);

  if (const std::optional<ShardId> holder = commons_.slabs.shardOf(top)) {
    ShardLock lock(steward, *holder);
    if (!lock) throw Contended{};
    if (commons_.slabs.shardOf(top) != holder) return true;
    const bool hasAdvanced = (mayEvict || lock->slabs.secure(tier)) && lock->evacuator.vacate(top);
    lock.giveWay();
    return hasAdvanced;
  }
  // A huge page at a time, since shards wait for the slab allocator meanwhile.
  AdminSlabLock slabAllocator(steward);
  const uint32_t before = pagesOf(touched);
  slabAllocator.lowerTop(tier, std::max(floor, (before - 1) * perPage));
  if (pagesOf(touched) < before)
    pages_.release(slabAllocator, tier, touched, (before + Pages::kMostWarmPages + 1) * perPage);
  return true;
}

bool Resizer::approachLimits(const StewardLock& steward) {
  const auto targetOf = [&](Tier tier) {
    return pages_.slabsWithin(tier, commons_.charter.capacity[tier], commons_.charter.poolCount);
  };
  // Growth comes first, so that a tier that shrinks can demote into the other.
  for (const Tier tier : kTiers) {
    if (targetOf(tier) > commons_.slabs.state(tier).limit)
      AdminSlabLock(steward).setLimit(tier, targetOf(tier));
  }
  for (const Tier tier : {kSlow, kFast}) {
    const TierSlabs& state = commons_.slabs.state(tier);
    const uint32_t target = targetOf(tier);
    if (state.touched > state.limit) {
      if (lowerTop(steward, tier, state.limit, true)) return true;
      // Nothing more can be given up, so the tier keeps that slab.
      AdminSlabLock(steward).setLimit(tier, state.touched);
    } else if (state.limit > target) {
      // The limit drops below at most one used slab at a time. No shard can take a slab beyond the
      // limit, so that slab stays free once it has been emptied.
      AdminSlabLock slabAllocator(steward);
      slabAllocator.setLimit(tier,
                             std::max(target, std::min(state.limit - 1, state.touched.get())));
      return true;
    }
  }
  return false;
}

void Resizer::prepare(const StewardLock& steward, std::array<uint64_t, 2> capacities) {
  const Charter& charter = steward.charter();
  for (const Tier tier : kTiers) {
    const uint64_t reach = commons_.settings.memory[tier].reach;
    if (capacities[tier] == charter.capacity[tier]) continue;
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
      if (capacities[tier] != charter.capacity[tier])
        pages_.prepare(tier, capacities[tier], charter.poolCount);
    }
  } catch (const Error&) {
    // The fast tier may have got its room before the slow one was refused.
    pages_.release(AdminSlabLock(steward), kFast, commons_.slabs.state(kFast).limit,
                   commons_.settings.maxSlabs[kFast]);
    throw;
  }
}

void Resizer::begin(const StewardLock& steward, std::array<uint64_t, 2> capacities) {
  Charter& charter = steward.charter();
  charter.isResizing = true;
  for (const Tier tier : kTiers) charter.capacity[tier] = capacities[tier];
}

void Resizer::resize(StewardLock& steward, std::array<uint64_t, 2> capacities) {
  prepare(steward, capacities);
  begin(steward, capacities);
  fitLimits(steward);
}

bool Resizer::step(const StewardLock& steward) {
  if (!commons_.charter.isResizing) return false;
  if (approachLimits(steward)) return true;
  for (const Tier tier : kTiers) {
    const uint32_t limit = commons_.slabs.state(tier).limit;
    pages_.release(AdminSlabLock(steward), tier, limit, commons_.settings.maxSlabs[tier]);
  }
  steward.recountTenants();
  steward.charter().isResizing = false;
  return false;
}

void Resizer::fitLimits(StewardLock& steward) {
  steward.charter().isResizing = true;
  while (step(steward)) steward.yield();
}

}  // namespace tiercache
