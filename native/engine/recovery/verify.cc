#include "engine/recovery/verify.h"

#include <map>

#include "os/error.h"

namespace tiercache {
namespace {

void require(bool holds, const char* invariant) {
  if (!holds) throw Error("CORRUPT", std::string("An invariant is broken: ") + invariant + ".");
}

// Counts everything afresh from the index, and compares with what the engine has on record.
class Verifier {
 public:
  explicit Verifier(Core& core)
      : core_(core), store_(core), classes_(core.pools.classes()), owners_(kMaxOwners) {
    for (const Tier tier : kTiers) reached_[tier].resize(core.slabs.state(tier).touched);
  }

  void run() {
    checkIndex();
    for (Tenant& tenant : core_.accounts()) {
      for (PageList* pages : tenant.notes.pageLists())
        pages->forEachSlab(core_.slabs, [&](SlabId id) { reach(id, SlabUse::Notes); });
    }
    for (const Tier tier : kTiers) {
      checkSlabs(tier);
      checkPools(tier);
    }
    const Totals& totals = core_.header.totals;
    require(totals.entryCount() <= core_.settings.maxEntries, "entries stay within maxEntries");
    require(totals.inserts ==
                totals.entryCount() + totals.deletes + totals.evictions + totals.expirations,
            "inserts equal live entries plus removals");
  }

 private:
  struct OwnerCounts {
    std::array<uint64_t, 2> entries{};
    std::array<uint64_t, 2> bytes{};
    std::array<std::map<SizeClass, uint32_t>, 2> freeSlots;
  };

  const Slab& reach(SlabId id, SlabUse use) {
    require(id && id.number() < reached_[id.tier()].size(), "a reference lies within its tier");
    require(core_.slabs[id].use == use, "a slab is used for what refers to it");
    reached_[id.tier()][id.number()]++;
    return core_.slabs[id];
  }

  const Slab& reachSlot(Handle handle) {
    const SlabId id = core_.slabs.slabOf(handle);
    const Slab& slab = reach(id, SlabUse::Entries);
    const uint32_t slot = core_.pools.slotNumber(handle, slab.sizeClass);
    require(core_.pools.slotAt(id, slot) == handle && slab.isLive(slot), "a handle is a live slot");
    return slab;
  }

  void checkIndex() {
    const Index& index = core_.index;
    uint32_t segments = 0;
    for (uint32_t cursor = 0; cursor < Index::kTagCount; segments++) {
      const Index::Span span = index.spanOf(cursor);
      const Slab& slab = reach(span.segment, SlabUse::Index);
      uint32_t used = 0;
      for (const Slot& slot : std::span(index.slotsOf(span.segment), index.segmentSlots())) {
        if (slot == 0) continue;
        used++;
        checkEntry(slot);
      }
      require(used == slab.used, "a segment counts its slots");
      cursor = span.endTag;
    }
    require(segments == index.segmentCount(), "the index counts its segments");
  }

  void checkEntry(const Slot& slot) {
    const Handle handle = Handle::fromWord(slot);
    const Slab& slab = reachSlot(handle);
    const Entry entry = core_.entry(handle);
    const Shape shape = entry.shape();
    const OwnerId tenant = core_.tenants[shape.tenant].id;
    require(tenant != 0 && core_.tenant(slab.owner).id == slab.owner &&
                core_.tenant(slab.owner).head == tenant,
            "an entry lies in its own tenant's slab");
    require(
        slab.sizeClass != SizeClasses::kPieces &&
            shape.payloadAt() + cutOf(core_, shape).inHead <= classes_.slotBytes(slab.sizeClass),
        "an entry fits its slot");
    require(core_.deadlines[handle.tier()].of(core_.slabs.slabOf(handle).number()) <=
                    entry.keptUntil() &&
                core_.deadlines[handle.tier()].earliest() <= entry.keptUntil(),
            "expiry knows of every deadline");

    key_.resize(shape.keyBytes);
    readPayload(core_, entry, 0, shape.keyBytes, key_.data());
    const Key key = core_.key(tenant, key_);
    if (shape.chained) checkChain(entry, slab.owner, key.hash);
    require(store_.find(tenant, key) == &slot, "a key leads to its one entry");
    owners_[ownerNumber(slab.owner)].entries[handle.tier()]++;
  }

  void checkChain(const Entry& entry, OwnerId owner, uint64_t hash) {
    Handle previous = entry.handle();
    Handle handle = Handle::fromWord(entry.link());
    for (uint32_t left = cutOf(core_, entry.shape()).pieces; left > 0; left--) {
      require(handle && handle.tier() == previous.tier(), "a chain is whole and in one tier");
      const Slab& slab = reachSlot(handle);
      const Piece& piece = core_.piece(handle);
      require(slab.sizeClass == SizeClasses::kPieces && slab.owner == owner,
              "a piece lies in its owner's pool of pieces");
      require(piece.previous == previous.bits() && piece.hash == hash, "a piece leads back");
      previous = std::exchange(handle, Handle::fromWord(piece.next));
    }
    require(!handle, "a chain ends with its payload");
  }

  uint32_t listLength(SlabId first, SlabUse use) const {
    uint32_t length = 0;
    for (SlabId id = first, previous; id; previous = std::exchange(id, core_.slabs[id].next)) {
      require(core_.slabs[id].use == use && core_.slabs[id].previous == previous,
              "a list of slabs is linked both ways");
      length += use == SlabUse::Free
                    ? 1
                    : classes_.slotsPerSlab(core_.slabs[id].sizeClass) - core_.slabs[id].used;
    }
    return length;
  }

  void checkEntrySlab(SlabId id, uint32_t reached) {
    const Slab& slab = core_.slabs[id];
    uint32_t live = 0;
    core_.pools.forEachLive(id, [&](Handle) { live++; });
    require(live > 0 && live == slab.used, "a slab counts its live slots");
    require(live == reached, "every live slot is reachable");

    const Roster& roster = core_.pools.roster(id.tier());
    const std::span<const SlabId> group = roster.of(ownerNumber(slab.owner));
    const size_t place = roster.all().data() + slab.position - group.data();
    require(!slab.holdsHeads() || (place < group.size() && group[place] == id),
            "a slab is on its owner's roster");

    OwnerCounts& owner = owners_[ownerNumber(slab.owner)];
    owner.bytes[id.tier()] += uint64_t{live} * classes_.slotBytes(slab.sizeClass);
    owner.freeSlots[id.tier()][slab.sizeClass] += classes_.slotsPerSlab(slab.sizeClass) - live;
  }

  void checkSlabs(Tier tier) {
    const TierSlabs& state = core_.slabs.state(tier);
    uint32_t entries = 0;
    uint32_t heads = 0;
    uint32_t overhead = 0;
    for (uint32_t number = 0; number < state.touched; number++) {
      const SlabId id(tier, number);
      if (core_.slabs[id].use == SlabUse::Entries) {
        entries++;
        heads += core_.slabs[id].holdsHeads() ? 1 : 0;
        checkEntrySlab(id, reached_[tier][number]);
      } else if (core_.slabs[id].use != SlabUse::Free) {
        overhead++;
        require(reached_[tier][number] == 1, "a slab of index or notes has one user");
      }
    }
    require(state.touched <= state.limit, "a tier stays within its budget");
    require(state.overhead == overhead && state.inUse == overhead + entries,
            "a tier counts its slabs");
    require(core_.pools.roster(tier).all().size() == heads, "the roster lists each slab once");
    require(listLength(state.firstFree, SlabUse::Free) == state.touched - state.inUse,
            "every free slab can be found");
  }

  void checkPools(Tier tier) {
    uint64_t entries = 0;
    uint64_t bytes = 0;
    uint64_t freeSlotBytes = 0;
    for (uint32_t number = 0; number < core_.header.accountCount; number++) {
      OwnerCounts& counted = owners_[number];
      const OwnerPools& owned = core_.pools.of(tier, number);
      require(core_.tenants[number].entries[tier] == counted.entries[tier] &&
                  owned.bytes == counted.bytes[tier],
              "a tenant counts its entries and bytes");
      for (SizeClass sizeClass = 0; sizeClass < SizeClasses::kMaxClasses; sizeClass++) {
        const Pool& pool = owned.pools[sizeClass];
        require(pool.freeSlots == counted.freeSlots[tier][sizeClass] &&
                    pool.freeSlots == listLength(pool.firstWithRoom, SlabUse::Entries),
                "every free slot can be found");
        freeSlotBytes += uint64_t{pool.freeSlots} * classes_.slotBytes(sizeClass);
      }
      entries += counted.entries[tier];
      bytes += counted.bytes[tier];
    }
    const TierPools& state = core_.pools.state(tier);
    require(core_.header.totals.entries[tier] == entries && state.bytes == bytes &&
                state.freeSlotBytes == freeSlotBytes,
            "a tier counts its entries and bytes");
  }

  Core& core_;
  EntryStore store_;
  const SizeClasses& classes_;
  std::array<std::vector<uint32_t>, 2> reached_;
  std::vector<OwnerCounts> owners_;
  std::vector<uint8_t> key_;
};

}  // namespace

void verify(Core& core) {
  Verifier(core).run();
}

}  // namespace tiercache
