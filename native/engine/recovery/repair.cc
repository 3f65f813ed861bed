#include "engine/recovery/repair.h"

namespace tiercache {
namespace {

struct Repair {
  // From the top, so that the lowest slabs end up first in their lists.
  template <typename Visit>
  void forEachSlab(Visit&& visit) const {
    for (const Tier tier : kTiers) slabs.forEachAllocated(tier, visit);
  }

  void forgetAllocations() const {
    forEachSlab([&](SlabId id) {
      if (slabs[id].use != SlabUse::Entries) slabs[id].use = SlabUse::Free;
      slabs.clearSlots(id);
    });
    for (const Tier tier : kTiers) {
      const bool exists = tier == kFast || cache.hasSlowTier();
      if (exists) slots.forget(tier, cache.adminState.poolCount);
      shardPools.totals().entries[tier] = 0;
    }
    if (cache.compresses(kSlow)) store.compressor().forgetCounts();
    for (const Pool& pool : cache.pools()) {
      ShardPool& shardPool = shardPools[pool];
      shardPool.entries[kFast] = shardPool.entries[kSlow] = shardPool.keys = 0;
      shardPool.policyState = PolicyState{};
      shardPool.policyState.isEnabled = pool.id != 0 && pool.hasMiniaturesIn(shardPools.shard());
    }
  }

  void markChain(const Entry& entry) const {
    Handle previous = entry.handle();
    for (Handle next = Handle::fromWord(entry.link()); next && slots.markLive(next);) {
      cache.piece(next).previous = previous.bits();
      previous = std::exchange(next, Handle::fromWord(cache.piece(next).next));
    }
  }

  // Every piece of a published chain holds its key's hash, which leads to the chain's head. The
  // stale hash in a free slot is harmless, as it can only lead to chains that are live.
  void markPieces(SlabId id) const {
    const Slab& slab = slabs[id];
    if (slab.use != SlabUse::Entries || slab.sizeClass != SizeClasses::kPieces) return;
    for (uint32_t slot = 0; slot < cache.classes.slotsPerSlab(slab.sizeClass); slot++) {
      if (slab.isLive(slot)) continue;
      index.find(index.probe(cache.piece(slots.slotAt(id, slot)).hash), [&](Handle handle) {
        const Entry entry = cache.entry(handle);
        if (entry.header().chained) markChain(entry);
        return false;
      });
    }
  }

  // Returns the leaves of tags that may belong to the key that was changed last.
  std::vector<Leaf> markTrees(const Pool& pool) const {
    ShardPool& shardPool = shardPools[pool];
    const Probe suspect = index.probe(secondaryIndex.lastChanged);
    std::vector<Leaf> leaves;
    for (TreeState* tree : {&shardPool.keyTree, &shardPool.tagTree}) {
      if (shardPool.isClearing) tree->root = 0;
      tree->version += 1;
      TreeView::forEachBranch(slabs, Branch(tree->root), [&](Branch branch) {
        if (branch.isNode()) {
          slots.markLive(branch.node());
        } else if (tree == &shardPool.tagTree && TagLeaves::probeOf(branch.leaf()) == suspect) {
          leaves.push_back(branch.leaf());
        }
      });
    }
    return leaves;
  }

  // Evicts the last changed key if it is missing from its tree. The dead writer was inserting or
  // removing it, and finishing an insert could need memory.
  void dropUnlistedKey() const {
    const std::optional<Located> last = store.findByHash(secondaryIndex.lastChanged);
    if (!last) return;
    const Tenant& tenant = cache.poolTable[last->entry.header().tenant];
    std::vector<uint8_t> key;
    copyKey(cache, last->entry, key);
    if (tenant.isOrdered && store.secondaryIndex().lacksKey(tenant, key))
      store.remove(*last->slot, Removal::Evicted);
  }

  void rebuildAllocClass(SlabId id) const {
    Slab& slab = slabs[id];
    if (slab.use == SlabUse::Entries && slab.used == 0) slab.use = SlabUse::Free;
    if (slab.use != SlabUse::Entries) return;
    slots.adopt(id);
    if (slab.holdsHeads() && cache.compresses(id.tier())) {
      slots.forEachLive(id,
                        [&](Handle handle) { store.compressor().count(cache.entry(handle), 1); });
    }
    if (!slab.holdsHeads() || slots.isGarbage(id)) return;
    shardPools[cache.poolAt(slab.pool)].entries[id.tier()] += slab.used;
    shardPools[cache.poolAt(cache.poolAt(slab.pool).tenantId)].keys += slab.used;
    shardPools.totals().entries[id.tier()] += slab.used;
  }

  // The last change may have taken effect and not been counted.
  void balanceTotals() const {
    Totals& totals = shardPools.totals();
    const uint64_t known = totals.entryCount() + totals.removals();
    if (known > totals.inserts) {
      totals.inserts = known;
    } else {
      totals.evictions += totals.inserts - known;
    }
  }

  const CacheView& cache;
  Slabs& slabs;
  SlotAllocator& slots;
  Index& index;
  ShardPools& shardPools;
  EntryStore& store;
  SecondaryIndexState& secondaryIndex;
};

}  // namespace

void repairShard(const CacheView& cache, Slabs& slabs, SlotAllocator& slots, Index& index,
                 ShardPools& shardPools, EntryStore& store, SecondaryIndexState& secondaryIndex) {
  const Repair repair{cache, slabs, slots, index, shardPools, store, secondaryIndex};
  secondaryIndex.abandoned = {};
  repair.forgetAllocations();
  index.recover([&](Handle handle) { return slots.markLive(handle); });
  repair.forEachSlab([&](SlabId id) { repair.markPieces(id); });
  std::vector<std::vector<Leaf>> suspects;
  for (const Pool& pool : cache.pools()) suspects.push_back(repair.markTrees(pool));
  repair.forEachSlab([&](SlabId id) { repair.rebuildAllocClass(id); });
  for (const Tier tier : kTiers) slabs.recount(tier);
  repair.balanceTotals();
  for (size_t number = 0; number < suspects.size(); number++)
    store.secondaryIndex().dropIfStray(cache.poolTable[number], std::move(suspects[number]));
  repair.dropUnlistedKey();
}

}  // namespace tiercache
