#pragma once

#include <vector>

#include "engine/entries/payload.h"

namespace tiercache {

enum class Removal : uint8_t { Deleted, Evicted, Expired };

// An entry with the index slot that leads to it.
struct Located {
  Entry entry;
  Slot* slot;
  uint64_t hash;

  uint32_t tag() const { return Index::tagOf(*slot); }
};

// Allocates, publishes, moves and frees entries, and keeps the counts. It decides nothing. Each
// change is written out of place and takes effect with one store. Needs the write lock.
class EntryStore {
 public:
  explicit EntryStore(Core& core) : core_(core) {}

  Footprint footprint(Shape shape, Tier tier, OwnerId owner) const {
    const Cut cut = cutOf(core_, shape);
    const uint32_t equalShare = core_.slabs.state(tier).limit / core_.header.accountCount;
    const auto held = static_cast<uint32_t>(core_.pools.roster(tier).of(ownerNumber(owner)).size());
    return {
        core_.pools.classes().classFor(shape.payloadAt() + cut.inHead, std::max(equalShare, held)),
        cut.pieces};
  }

  uint64_t bytesOf(const Entry& entry) const {
    const SizeClass head = core_.slabs[core_.slabs.slabOf(entry.handle())].sizeClass;
    return core_.pools.bytesOf(Footprint{head, cutOf(core_, entry.shape()).pieces});
  }

  // The slot of a key, expired or not, or null.
  Slot* find(OwnerId tenant, const Key& key) const {
    return core_.index.find(key.probe, [&](Handle handle) {
      // A write goes on to free this slot, and the next one fills it.
      prefetch(&core_.slabs[core_.slabs.slabOf(handle)]);
      core_.prefetchEntry(handle);
      core_.touch(handle.tier());
      return hasKey(core_, core_.entry(handle), tenant, key.bytes);
    });
  }

  // The entry whose key has this hash, in the bits of `mask`, if there is one.
  std::optional<Located> findByHash(uint64_t hash, uint64_t mask = UINT64_MAX) const;

  // Starts loading what `findByHash` and then `remove` will read.
  void prefetchCandidates(Probe probe) const {
    core_.index.find(probe, [&](Handle handle) {
      prefetch(core_.slabs.address(handle));
      prefetch(core_.slabs.address(handle) + sizeof(Shape) * 4);
      prefetch(&core_.slabs[core_.slabs.slabOf(handle)]);
      return true;
    });
  }

  Located locate(Handle head) const;
  uint64_t hashOf(const Entry& entry) const;

  // An entry with its shape and chain set, that nobody can see yet. Requires the footprint to fit.
  Entry allocate(Tier tier, OwnerId owner, Footprint footprint, Shape shape, uint64_t hash);

  // Makes the entry visible, in place of whatever the slot led to.
  void publish(Slot& slot, uint32_t tag, const Entry& entry);

  void remove(Slot& slot, Removal cause);

  // Requires the footprint to fit.
  void moveToTier(const Located& located, Tier tier, Footprint footprint);

  // Moves everything out of a slab, which frees it. Requires room in its pool, or a free slab.
  void evacuate(SlabId id);

 private:
  void free(const Entry& entry);
  void count(Handle handle, int64_t change);
  void noteDeadline(const Entry& entry);
  void relocateHead(Handle from, Handle to);
  void relocatePiece(Handle from, Handle to);

  Core& core_;
};

}  // namespace tiercache
