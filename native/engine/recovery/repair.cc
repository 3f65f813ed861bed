#include "engine/recovery/repair.h"

namespace tiercache {
namespace {

template <typename Visit>
void forEachSlab(Core& core, Visit&& visit) {
  // From the top, so that the lowest slabs end up first in their lists.
  for (const Tier tier : kTiers) {
    for (uint32_t number = core.slabs.state(tier).touched; number-- > 0;)
      visit(SlabId(tier, number));
  }
}

void forgetAllocations(Core& core) {
  forEachSlab(core, [&](SlabId id) {
    if (core.slabs[id].use != SlabUse::Entries) core.slabs[id].use = SlabUse::Free;
    core.slabs.clearSlots(id);
  });
  core.pools.forget(core.header.accountCount);
  for (Tenant& tenant : core.accounts()) {
    tenant.entries[kFast] = tenant.entries[kSlow] = 0;
    tenant.notes = Notes{};
    tenant.notes.areWanted = tenant.id != 0 && tenant.policy == PolicyKind::Dlru;
  }
}

void markHeads(Core& core) {
  core.index.recover([&](Handle handle) { return core.pools.markLive(handle); });
}

void markChain(Core& core, const Entry& head) {
  Handle previous = head.handle();
  for (Handle next = Handle::fromWord(head.link()); next && core.pools.markLive(next);) {
    core.piece(next).previous = previous.bits();
    previous = std::exchange(next, Handle::fromWord(core.piece(next).next));
  }
}

// Every piece of a published chain has its key's hash. That of any other slot finds nothing new.
void markPieces(Core& core, SlabId id) {
  const Slab& slab = core.slabs[id];
  if (slab.use != SlabUse::Entries || slab.sizeClass != SizeClasses::kPieces) return;
  for (uint32_t slot = 0; slot < core.pools.classes().slotsPerSlab(slab.sizeClass); slot++) {
    if (slab.isLive(slot)) continue;
    core.index.find(core.index.probe(core.piece(core.pools.slotAt(id, slot)).hash),
                    [&](Handle handle) {
                      const Entry head = core.entry(handle);
                      if (head.shape().chained) markChain(core, head);
                      return false;
                    });
  }
}

void rebuildPools(Core& core) {
  Totals& totals = core.header.totals;
  for (const Tier tier : kTiers) {
    TierSlabs& state = core.slabs.state(tier);
    state.firstFree = {};
    state.inUse = state.overhead = 0;
    totals.entries[tier] = 0;
  }
  forEachSlab(core, [&](SlabId id) {
    Slab& slab = core.slabs[id];
    TierSlabs& state = core.slabs.state(id.tier());
    if (slab.use == SlabUse::Entries && slab.used == 0) slab.use = SlabUse::Free;
    if (slab.use == SlabUse::Free) return core.slabs.link(state.firstFree, id);
    state.inUse += 1;
    if (slab.use == SlabUse::Index) {
      state.overhead += 1;
      return;
    }
    core.pools.adopt(id);
    if (!slab.holdsHeads()) return;
    core.tenant(slab.owner).entries[id.tier()] += slab.used;
    totals.entries[id.tier()] += slab.used;
  });
}

// A class whose head never came to know of it, or is gone, holds no entries.
void dropOrphanedClasses(Core& core) {
  for (Tenant& tenant : core.accounts()) {
    const Tenant& head = core.tenant(tenant.head);
    if (!tenant.isHead() && (head.id != tenant.head || !head.hasClasses)) tenant.id = 0;
  }
  core.recountTenants();
}

// The last change may have taken effect and not been counted.
void balance(Totals& totals) {
  const uint64_t known =
      totals.entryCount() + totals.deletes + totals.evictions + totals.expirations;
  if (known > totals.inserts) {
    totals.inserts = known;
  } else {
    totals.evictions += totals.inserts - known;
  }
}

}  // namespace

void repair(Core& core) {
  forgetAllocations(core);
  markHeads(core);
  forEachSlab(core, [&](SlabId id) { markPieces(core, id); });
  rebuildPools(core);
  dropOrphanedClasses(core);
  balance(core.header.totals);
  core.header.totals.repairs += 1;
}

}  // namespace tiercache
