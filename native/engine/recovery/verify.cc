#include "engine/recovery/verify.h"

#include <map>

#include "engine/recovery/require.h"

namespace tiercache {
namespace {

// Counts everything afresh from the index, and compares with what the engine has on record.
class Verifier {
 public:
  Verifier(const CacheView& cache, const Slabs& slabs, SlotAllocator& slots,
           const ShardPools& shardPools, const EntryStore& store)
      : cache_(cache),
        slabs_(slabs),
        slots_(slots),
        shardPools_(shardPools),
        store_(store),
        classes_(cache.classes),
        pools_(cache.adminState.poolCount) {
    for (const Tier tier : kTiers) reached_[tier].resize(slabs.state(tier).touched);
  }

  void run() {
    checkIndex();
    verifyTrees(cache_, shardPools_, store_.secondaryIndex(),
                [&](Handle node) { reachSlot(node); });
    for (const Pool& pool : cache_.pools()) {
      require(!pool.isTenant() || shardPools_[pool].keys == shardPools_.ofTenant(pool).entries,
              "a tenant counts its keys");
      for (PageList* pages : shardPools_[pool].policyState.pageLists())
        pages->forEachSlab(slabs_, [&](SlabId id) { reach(id, SlabUse::PolicyState); });
    }
    for (const Tier tier : kTiers) {
      checkSlabs(tier);
      checkAllocClasses(tier);
    }
    if (cache_.compresses(kSlow)) checkCompression();
    const Totals& totals = shardPools_.totals();
    require(totals.inserts == totals.entryCount() + totals.removals(),
            "inserts equal live entries plus removals");
  }

 private:
  struct PoolCounts {
    std::array<uint64_t, 2> entries{};
    std::array<uint64_t, 2> bytes{};
    std::array<uint64_t, 2> garbageBytes{};
    uint64_t savedBytes = 0;
    std::array<std::map<SizeClass, uint32_t>, 2> freeSlots;
  };

  const Slab& reach(SlabId id, SlabUse use) {
    require(id && id.number() < reached_[id.tier()].size(), "a reference lies within its tier");
    require(slabs_.shardOf(id) == shardPools_.shard(), "a reference stays within its shard");
    require(slabs_[id].use == use, "a slab is used for what refers to it");
    reached_[id.tier()][id.number()]++;
    return slabs_[id];
  }

  const Slab& reachSlot(Handle handle) {
    const SlabId id = slabs_.slabOf(handle);
    const Slab& slab = reach(id, SlabUse::Entries);
    const uint32_t slot = slots_.slotNumber(handle, slab.sizeClass);
    require(slots_.slotAt(id, slot) == handle && slab.isLive(slot), "a handle is a live slot");
    return slab;
  }

  void checkIndex() {
    const IndexView& index = shardPools_.view().index;
    uint32_t segments = 0;
    for (uint32_t cursor = 0; cursor < Index::kFingerprintCount && index.segmentOf(cursor);
         segments++) {
      const Index::Span span = index.spanOf(cursor);
      const Slab& slab = reach(span.segment, SlabUse::Index);
      uint32_t used = 0;
      for (const Slot& slot : std::span(index.slotsOf(span.segment), index.segmentSlots())) {
        if (slot == 0) continue;
        used++;
        checkEntry(slot);
      }
      require(used == slab.used, "a segment counts its slots");
      cursor = span.endFingerprint;
    }
    require(segments == index.segmentCount(), "the index counts its segments");
  }

  void checkEntry(const Slot& slot) {
    const Handle handle = Handle::fromWord(slot);
    const Slab& slab = reachSlot(handle);
    const Entry entry = cache_.entry(handle);
    const EntryHeader header = entry.header();
    const PoolId tenant = cache_.poolTable[header.tenant].id;
    require(tenant != 0 && cache_.poolAt(slab.pool).id == slab.pool &&
                cache_.poolAt(slab.pool).tenantId == tenant,
            "an entry lies in its own tenant's slab");
    require(slab.holdsHeads() && header.payloadAt() + splitOf(cache_, header).inHead <=
                                     classes_.slotBytes(slab.sizeClass),
            "an entry fits its slot");

    copyKey(cache_, entry, key_);
    const Key key = cache_.key(tenant, key_);
    require(key.shard == shardPools_.shard(), "an entry lies in its key's shard");
    if (header.chained) checkChain(entry, slab, key.hash);
    if (cache_.compresses(handle.tier())) checkValue(entry, slab);
    if (slots_.isGarbage(slabs_.slabOf(handle))) {
      require(store_.isGarbage(handle), "readers know garbage when they see it");
      require(store_.locate(handle).slot == &slot, "garbage can be found in the index");
      return;
    }
    const DeadlineTree& deadlines = slots_.slabList(handle.tier()).deadlines();
    require(std::max({slab.earliestDeadline, deadlines.of(slab.position), deadlines.earliest()}) <=
                entry.keptUntil(),
            "expiry knows of every deadline");
    require(store_.find(tenant, key) == &slot, "a key leads to its one entry");
    require(!shardPools_[cache_.poolAt(tenant)].keyPrefix.noneStartsWith(key.bytes),
            "a key has the prefix that all its tenant's keys are taken to have");
    if (entry.hasTags()) verifyTags(cache_, shardPools_[cache_.poolAt(tenant)], tenant, key, entry);
    pools_[poolNumber(slab.pool)].entries[handle.tier()]++;
  }

  void checkValue(const Entry& entry, const Slab& slab) {
    const StoredValue value(cache_, entry);
    if (!value.isCompressed()) return;
    uses_[value.dictionary()]++;
    if (!slots_.isGarbage(slabs_.slabOf(entry.handle())))
      pools_[poolNumber(slab.pool)].savedBytes += value.savedBytes();
    require(value.dictionary() == kNoDictionary ||
                cache_.dictionaries.table->buffers[value.dictionary()].pool ==
                    cache_.poolAt(slab.pool).tenantId,
            "a value is compressed with its own tenant's dictionary");
    value_.resize(value.plainBytes());
    require(value.read(value_.data()), "a compressed value decompresses");
  }

  void checkCompression() const {
    for (uint32_t id = 0; id < kDictionaryIds; id++)
      require(store_.compressor().uses(id) == uses_[id],
              "a shard counts the uses of each dictionary");
    for (uint32_t number = 0; number < pools_.size(); number++) {
      require(shardPools_.view().shardPools[number].savedBytes == pools_[number].savedBytes,
              "a tenant counts the bytes that compression saves");
    }
  }

  void checkChain(const Entry& entry, const Slab& headSlab, uint64_t hash) {
    Handle previous = entry.handle();
    Handle handle = Handle::fromWord(entry.link());
    for (uint32_t left = splitOf(cache_, entry.header()).pieces; left > 0; left--) {
      require(handle && handle.tier() == previous.tier(), "a chain is whole and in one tier");
      const Slab& slab = reachSlot(handle);
      const Piece& piece = cache_.piece(handle);
      require(slab.sizeClass == SizeClasses::kPieces && slab.pool == headSlab.pool &&
                  slab.clearEpoch == headSlab.clearEpoch,
              "a piece lies in its pool's allocation class of pieces");
      require(piece.previous == previous.bits() && piece.hash == hash, "a piece leads back");
      previous = std::exchange(handle, Handle::fromWord(piece.next));
    }
    require(!handle, "a chain ends with its payload");
  }

  uint32_t listLength(SlabId first, SlabUse use) const {
    uint32_t length = 0;
    for (SlabId id = first, previous; id; previous = std::exchange(id, slabs_[id].next)) {
      require((use == SlabUse::Free ? slabs_[id].isIdle() : slabs_[id].use == use) &&
                  slabs_[id].previous == previous,
              "a list of slabs is linked both ways");
      length +=
          use == SlabUse::Free ? 1 : classes_.slotsPerSlab(slabs_[id].sizeClass) - slabs_[id].used;
    }
    return length;
  }

  void checkEntrySlab(SlabId id, uint32_t reached) {
    const Slab& slab = slabs_[id];
    uint32_t live = 0;
    slots_.forEachLive(id, [&](Handle) { live++; });
    require(live > 0 && live == slab.used, "a slab counts its live slots");
    require(live == reached, "every live slot is reachable");

    const SlabList& slabList = slots_.slabList(id.tier());
    const std::span<const SlabId> group = slabList.of(poolNumber(slab.pool), slots_.isGarbage(id));
    const size_t indexInGroup = slabList.all().data() + slab.position - group.data();
    require(!slab.holdsHeads() || (indexInGroup < group.size() && group[indexInGroup] == id),
            "a slab is on its pool's slab list");

    PoolCounts& pool = pools_[poolNumber(slab.pool)];
    const uint64_t bytes = uint64_t{live} * classes_.slotBytes(slab.sizeClass);
    if (slots_.isGarbage(id)) {
      pool.garbageBytes[id.tier()] += bytes;
      return;
    }
    pool.bytes[id.tier()] += bytes;
    pool.freeSlots[id.tier()][slab.sizeClass] += classes_.slotsPerSlab(slab.sizeClass) - live;
  }

  void checkSlabs(Tier tier) {
    const ShardSlabs& own = slabs_.own(tier);
    uint32_t allocated = 0;
    uint32_t spare = 0;
    uint32_t heads = 0;
    uint32_t overhead = 0;
    slabs_.forEachAllocated(tier, [&](SlabId id) {
      const Slab& slab = slabs_[id];
      allocated++;
      if (slab.use == SlabUse::Entries) {
        heads += slab.holdsHeads() ? 1 : 0;
        checkEntrySlab(id, reached_[tier][id.number()]);
      } else if (slab.isIdle()) {
        spare++;
      } else {
        overhead++;
        require(reached_[tier][id.number()] == 1, "a slab of index or policy state has one user");
      }
    });
    require(own.allocated == allocated && own.spare == spare && own.overhead == overhead,
            "a shard counts its slabs");
    require(slots_.slabList(tier).all().size() == heads, "the slab list has each slab once");
    require(listLength(own.firstSpare, SlabUse::Free) == spare, "every spare slab can be found");
  }

  void checkAllocClasses(Tier tier) {
    uint64_t entries = 0;
    uint64_t bytes = 0;
    uint64_t garbageBytes = 0;
    uint64_t freeSlotBytes = 0;
    for (uint32_t number = 0; number < pools_.size(); number++) {
      PoolCounts& counted = pools_[number];
      const PoolSlots& poolSlots = slots_.of(tier, number);
      require(shardPools_.view().shardPools[number].entries[tier] == counted.entries[tier] &&
                  poolSlots.bytes == counted.bytes[tier] &&
                  poolSlots.garbageBytes == counted.garbageBytes[tier],
              "a tenant counts its entries and bytes");
      for (SizeClass sizeClass = 0; sizeClass < SizeClasses::kMaxClasses; sizeClass++) {
        const AllocClass& allocClass = poolSlots.classes[sizeClass];
        require(allocClass.freeSlots == counted.freeSlots[tier][sizeClass] &&
                    allocClass.freeSlots == listLength(allocClass.firstWithRoom, SlabUse::Entries),
                "every free slot can be found");
        freeSlotBytes += uint64_t{allocClass.freeSlots} * classes_.slotBytes(sizeClass);
      }
      entries += counted.entries[tier];
      bytes += counted.bytes[tier];
      garbageBytes += counted.garbageBytes[tier];
    }
    const TierSlots& state = slots_.state(tier);
    require(shardPools_.totals().entries[tier] == entries && state.bytes == bytes &&
                state.garbageBytes == garbageBytes && state.freeSlotBytes == freeSlotBytes,
            "a shard counts its entries and bytes");
  }

  const CacheView& cache_;
  const Slabs& slabs_;
  SlotAllocator& slots_;
  const ShardPools& shardPools_;
  const EntryStore& store_;
  const SizeClasses& classes_;
  std::array<std::vector<uint32_t>, 2> reached_;
  std::vector<PoolCounts> pools_;
  std::array<uint32_t, kDictionaryIds> uses_{};
  std::vector<uint8_t> key_;
  std::vector<uint8_t> value_;
};

}  // namespace

void verifyShard(const CacheView& cache, const Slabs& slabs, SlotAllocator& slots,
                 const ShardPools& shardPools, const EntryStore& store) {
  Verifier(cache, slabs, slots, shardPools, store).run();
}

}  // namespace tiercache
