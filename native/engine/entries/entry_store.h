#pragma once

#include <vector>

#include "engine/entries/compressor.h"
#include "engine/entries/secondary_index.h"
#include "memory/recycled_slot.h"

namespace tiercache {

enum class Removal : uint8_t { Deleted, Evicted, Expired };

// The cause of removal for an entry whose deadline, as EntryParts gives it, has passed.
inline Removal removalAt(uint64_t deadline) {
  return deadline == Tombstone::kDeleted ? Removal::Deleted : Removal::Expired;
}

// An entry with the index slot that leads to it.
struct Located {
  Entry entry;
  Slot* slot;
  uint64_t hash;

  uint32_t fingerprint() const { return Index::fingerprintOf(*slot); }
};

// Allocates, publishes, moves and frees a shard's entries, and keeps the counts. It decides
// nothing. Each change is written out of place and takes effect with one store.
class EntryStore {
 public:
  EntryStore(const CacheView& cache, SlotAllocator& slots, Index& index, ShardPools& shardPools,
             RecycledSlot& recycled, SecondaryIndex& secondaryIndex, Compressor& compressor,
             Published<uint64_t>& movedSerials)
      : cache_(cache),
        slots_(slots),
        index_(index),
        shardPools_(shardPools),
        recycled_(recycled),
        secondaryIndex_(secondaryIndex),
        compressor_(compressor),
        movedSerials_(movedSerials) {}

  SecondaryIndex& secondaryIndex() const { return secondaryIndex_; }
  Index& index() const { return index_; }
  Compressor& compressor() const { return compressor_; }

  Footprint footprint(EntryHeader header, Tier tier, const Pool& pool) const {
    const PayloadSplit split = splitOf(cache_, header);
    return {cache_.classes.classFor(header.payloadAt() + split.inHead, slabsFor(pool, tier)),
            split.pieces};
  }

  bool isGarbage(Handle handle) const { return cache_.isGarbage(shardPools_.view(), handle); }

  bool isHidden(const Entry& entry) const {
    return EntryParts(cache_, entry).isHidden(shardPools_.view());
  }

  // As EntryParts::deadline.
  uint64_t deadlineOf(const Entry& entry) const {
    return EntryParts(cache_, entry).deadline(shardPools_.view());
  }

  uint64_t bytesOf(const Entry& entry) const {
    const SizeClass head = cache_.slabs[cache_.slabs.slabOf(entry.handle())].sizeClass;
    return slots_.bytesOf(Footprint{head, splitOf(cache_, entry.header()).pieces});
  }

  // The slot of a key, expired or not, or null. Garbage is passed over.
  Slot* find(PoolId tenant, const Key& key) const {
    return index_.find(key.probe, [&](Handle handle) {
      // A write will free this slot, and the next write will fill it. In a private cache that
      // happens on this core, so the whole slot is worth prefetching.
      prefetch(&cache_.slabs[cache_.slabs.slabOf(handle)]);
      if (!cache_.settings.shared) cache_.prefetchEntry(handle);
      cache_.slabs.emulateAccess(handle);
      return hasKey(cache_, cache_.entry(handle), tenant, key.bytes) && !isGarbage(handle);
    });
  }

  // The entry whose key has this hash, in the bits of `mask`, if there is one.
  std::optional<Located> findByHash(uint64_t hash, uint64_t mask = UINT64_MAX) const;

  // The same among the handles that `accepts` takes. It is asked before an entry is hashed.
  template <typename Accepts>
  std::optional<Located> findByHash(uint64_t hash, uint64_t mask, Accepts&& accepts) const {
    uint64_t fullHash = 0;
    Slot* slot = index_.find(index_.probe(hash), [&](Handle handle) {
      if (!accepts(handle)) return false;
      fullHash = hashOf(cache_.entry(handle));
      return (fullHash & mask) == hash && !isGarbage(handle);
    });
    if (slot == nullptr) return std::nullopt;
    return Located{cache_.entry(Handle::fromWord(*slot)), slot, fullHash};
  }

  // Starts loading what `findByHash` and then `remove` will read.
  void prefetchCandidates(Probe probe) const {
    index_.find<true>(probe, [&](Handle handle) {
      prefetch(cache_.slabs.address(handle));
      prefetch(cache_.slabs.address(handle) + sizeof(EntryHeader) * 4);
      prefetch(&cache_.slabs[cache_.slabs.slabOf(handle)]);
      return true;
    });
  }

  Located locate(Handle head) const;
  uint64_t hashOf(const Entry& entry) const { return hashOfEntry(cache_, entry); }

  // An entry with its header and chain set, that nobody can see yet. Requires the footprint to fit.
  Entry allocate(Tier tier, PoolId pool, Footprint footprint, EntryHeader header, uint64_t hash);

  // Makes the entry visible, in place of whatever the slot led to.
  void publish(Slot& slot, uint32_t fingerprint, const Entry& entry);

  // Returns a slot of the same allocation class as `old`, for the entry that will replace it.
  // Returns none if room would have to be made. `publishRecycled` then publishes the new entry
  // and recycles the old slot.
  Handle findRecycledSlot(Handle old) {
    const Slab& slab = cache_.slabs[cache_.slabs.slabOf(old)];
    if (const Handle kept = recycled_.find(old.tier(), slab.pool, slab.sizeClass)) return kept;
    recycled_.free();
    if (slots_.of(old.tier(), slab.pool).classes[slab.sizeClass].freeSlots == 0) return {};
    return slots_.allocate(old.tier(), slab.pool, slab.sizeClass);
  }
  void publishRecycled(Slot& slot, uint32_t fingerprint, const Entry& entry) {
    const Handle old = Handle::fromWord(slot);
    const Slab& slab = cache_.slabs[cache_.slabs.slabOf(old)];
    noteDeadline(entry);
    index_.publish(slot, fingerprint, entry.handle());
    recycled_.keep(old, slab.pool, slab.sizeClass);
  }
  void freeRecycled() { recycled_.free(); }

  // Sets the header of a head slot that nobody can see yet.
  Entry begin(Handle head, EntryHeader header) const {
    cache_.slabs.emulateAccess(head);
    wordAt(cache_.slabs.address(head) + 8)
        .store(std::bit_cast<uint64_t>(header), std::memory_order_relaxed);
    return cache_.entry(head);
  }

  // Changes the deadline in place. Returns false if the entry's header would need different fields.
  bool tryToSetDeadline(const Entry& entry, uint32_t fingerprint, uint64_t deadline);

  // Removing garbage changes no counts, because it was counted as deleted when it was cleared.
  void remove(Slot& slot, Removal cause);

  // The header that the entry will have in the other tier. For the slow tier it may compress the
  // value, which is kept only until the next move is prepared or made.
  EntryHeader prepareMove(const Entry& entry, Tier tier);

  // Requires the header from `prepareMove`, and its footprint to fit.
  // Like `copyValue`, it removes an entry whose value is damaged, and then returns false.
  bool moveToTier(const Located& located, Tier tier, EntryHeader header, Footprint footprint);

  bool copyValue(Slot& slot, std::vector<uint8_t>& bytes);

  // How far its tenant would be over its `max` in this shard, if the entry had that footprint.
  uint64_t excessAfterMove(const Entry& entry, Footprint footprint) const;

  // Moves everything out of a slab, which frees it. Requires room in its allocation class, or a
  // spare slab. Only nodes can go to the other tier this way.
  void evacuate(SlabId id, Tier tier);

 private:
  // About how many slabs of this shard the pool has to spread its sizes over.
  uint32_t slabsFor(const Pool& pool, Tier tier) const {
    // A full shard of a thousand slabs, less its index, still has the finest classes.
    constexpr uint32_t kNearlyFullShard = 768;
    const uint32_t equalShare =
        cache_.slabs.state(tier).limit / (cache_.adminState.poolCount * pool.shardCount);
    const auto allocated = static_cast<uint32_t>(slots_.slabList(tier).of(pool.number()).size());
    const uint32_t slabs = std::max(equalShare, allocated);
    return cache_.isSharded() && slabs >= kNearlyFullShard ? UINT32_MAX : slabs;
  }

  bool recode(const Located& located, Tier tier, EntryHeader header, Footprint footprint);
  uint64_t serialAfterMove(const Entry& from);
  void free(const Entry& entry);
  void noteDeadline(const Entry& entry);
  void relocateHead(Handle from, Handle to);
  void relocatePiece(Handle from, Handle to);

  const CacheView& cache_;
  SlotAllocator& slots_;
  Index& index_;
  ShardPools& shardPools_;
  RecycledSlot& recycled_;
  SecondaryIndex& secondaryIndex_;
  Compressor& compressor_;
  Published<uint64_t>& movedSerials_;

  // The entry that is being moved.
  std::vector<uint8_t> keyAndTags_;
  std::vector<uint8_t> plain_;
  std::vector<uint8_t> compressed_;
  CompressedValue demoted_{};
};

}  // namespace tiercache
