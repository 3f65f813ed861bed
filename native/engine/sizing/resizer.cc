#include "engine/sizing/resizer.h"

#include "os/error.h"

namespace tiercache {

bool Resizer::moveOverhead(SlabId id, Tier tier) {
  Slabs& slabs = core_.slabs;
  const SlabUse use = slabs[id].use;
  if (!space_.makeFreeSlab(tier, core_.tenants)) return false;
  // Making room may have freed the slab itself.
  if (slabs[id].use != use) return true;

  const SlabId fresh = slabs.acquire(tier, use, 0);
  std::memcpy(slabs.address(fresh), slabs.address(id), slabs.slabBytes());
  if (use == SlabUse::Index) {
    core_.index.replaceSegment(id, fresh);
  } else {
    for (Tenant& tenant : core_.accounts()) {
      for (PageList* pages : tenant.notes.pageLists()) {
        pages->forEachSlab(slabs, [&](SlabId& page) { page = page == id ? fresh : page; });
      }
    }
  }
  slabs.release(id);
  return true;
}

// Keeps the index to half of a shrinking fast tier.
bool Resizer::relieveFastTier() {
  const TierSlabs& fast = core_.slabs.state(kFast);
  if (!core_.hasSlowTier() || fast.overhead <= fast.limit / 2 || space_.tierForIndex() != kSlow)
    return false;
  for (uint32_t number = fast.touched; number-- > 0;) {
    const SlabId id(kFast, number);
    if (core_.slabs[id].use == SlabUse::Index) return moveOverhead(id, kSlow);
  }
  return false;
}

// Returns whether it got anywhere; the slab may need another call.
bool Resizer::retireLastSlab(Tier tier) {
  Slabs& slabs = core_.slabs;
  const SlabId last(tier, slabs.state(tier).limit - 1);
  if (last.number() >= slabs.state(tier).touched || slabs[last].use == SlabUse::Free) {
    slabs.dropLast(tier);
    return true;
  }
  if (tier == kFast && relieveFastTier()) return true;
  if (slabs[last].use != SlabUse::Entries) {
    return moveOverhead(last, slabs[last].use == SlabUse::Index && slabs.freeCount(kFast) > 0
                                  ? space_.tierForIndex()
                                  : tier);
  }
  if (!space_.makeFreeSlab(tier, core_.tenants)) return false;
  if (slabs[last].use == SlabUse::Entries) store_.evacuate(last);
  return true;
}

bool Resizer::approachLimits() {
  const auto targetOf = [&](Tier tier) {
    return core_.region.slabsWithin(tier, core_.header.capacity[tier], core_.header.accountCount);
  };
  // Growth comes first, so that a tier that shrinks can demote into the other.
  for (const Tier tier : kTiers) {
    if (targetOf(tier) > core_.slabs.state(tier).limit)
      core_.slabs.state(tier).limit = targetOf(tier);
  }
  for (const Tier tier : {kSlow, kFast}) {
    const TierSlabs& state = core_.slabs.state(tier);
    const uint32_t target = targetOf(tier);
    if (state.limit == target) continue;
    const uint32_t before = state.limit;
    if (!retireLastSlab(tier)) continue;

    const uint32_t perHugePage = os::kHugePage / core_.settings.slabBytes;
    const uint32_t most = core_.settings.maxSlabs[tier];
    if (state.limit == target) {
      core_.region.releaseSlabs(tier, target, most);
    } else if (state.limit != before && state.limit % perHugePage == 0) {
      core_.region.releaseSlabs(tier, state.limit, std::min(most, state.limit + perHugePage));
    }
    return true;
  }
  return false;
}

void Resizer::resize(std::array<uint64_t, 2> capacities, WriteLock& lock) {
  for (const Tier tier : kTiers) {
    const uint64_t reach = core_.settings.memory[tier].reach;
    if (capacities[tier] == core_.header.capacity[tier]) continue;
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
    const uint32_t slabs =
        core_.region.slabsWithin(tier, capacities[tier], core_.header.accountCount);
    core_.region.memory(tier).prepare(uint64_t{slabs} * core_.settings.slabBytes);
  }
  core_.header.isResizing = true;
  for (const Tier tier : kTiers) core_.header.capacity[tier] = capacities[tier];
  fitLimits(lock);
}

bool Resizer::step() {
  if (!core_.header.isResizing) return false;
  if (approachLimits()) return true;
  core_.recountTenants();
  core_.header.isResizing = false;
  return false;
}

void Resizer::fitLimits(WriteLock& lock) {
  core_.header.isResizing = true;
  while (step()) lock.yield();
}

}  // namespace tiercache
