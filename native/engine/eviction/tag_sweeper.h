#pragma once

#include "engine/entries/entry_store.h"

namespace tiercache {

// Deletes a shard's entries by tag. A few go at once. More are hidden by a tombstone, and collected
// by the mover or by a write that needs room.
class TagSweeper {
 public:
  TagSweeper(const Commons& commons, Holdings& holdings, EntryStore& store, Tombstones& tombstones,
             Published<uint32_t>& count)
      : commons_(commons),
        holdings_(holdings),
        store_(store),
        tombstones_(tombstones),
        count_(count) {}

  // The deletion of the entries that carry the tag now.
  struct Job {
    OwnerId tenant;
    uint64_t hash;
    uint64_t lastWrite;
    Leaf cursor;
  };

  Job begin(const Tenant& head, uint64_t hash) const {
    return {head.id, hash, holdings_.view().state.sets, TagLeaves::leafOf(hash)};
  }

  // Removes about `effort` plain entries, or fewer large ones. Returns whether any may be left.
  bool advance(Job& job, uint64_t effort);

  // Records the job in a tombstone, to be finished later. Returns false if none is free.
  bool defer(const Job& job);

  // Goes on with the job of some tombstone, of anyone's if no tenant is given. False when there is
  // none.
  bool sweepSome(const Tenant* head = nullptr) { return count_ != 0 && sweepLast(head); }

 private:
  uint64_t removeMatches(const Job& job, Probe probe);
  bool sweepLast(const Tenant* head);

  const Commons& commons_;
  Holdings& holdings_;
  EntryStore& store_;
  Tombstones& tombstones_;
  Published<uint32_t>& count_;
  std::vector<uint8_t> scratch_;
};

}  // namespace tiercache
