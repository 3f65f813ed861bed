#pragma once

#include "engine/entries/entry_store.h"

namespace tiercache {

// Deletes or expires a shard's entries by tag. A few are changed at once. A tombstone stands for
// the rest, until the mover or a write that needs room has come to them.
class TagSweeper {
 public:
  TagSweeper(const CacheView& cache, ShardPools& shardPools, EntryStore& store,
             Tombstones& tombstones, Published<uint32_t>& count)
      : cache_(cache),
        shardPools_(shardPools),
        store_(store),
        tombstones_(tombstones),
        count_(count) {}

  // The change to the entries that carry the tag now.
  struct Job {
    PoolId tenant;
    uint64_t hash;
    uint64_t deadline;  // As in a Tombstone.
    uint64_t lastWrite;
    Leaf cursor;
  };

  Job begin(const Tenant& tenant, uint64_t hash, uint64_t deadline) const {
    return {tenant.id, hash, deadline, shardPools_.view().state.sets, TagLeaves::leafOf(hash)};
  }

  // Changes about `effort` plain entries, or fewer large ones. Returns whether any may be left.
  bool advance(Job& job, uint64_t effort);

  // Records the job in a tombstone, to be finished later. Returns false if none is free.
  bool defer(const Job& job);

  // Continues the job of one of the tenant's tombstones, or of any tombstone if `tenant` is null.
  // False when there is none.
  bool sweepSome(const Tenant* tenant = nullptr) { return count_ != 0 && sweepLast(tenant, false); }

  // The same for a write that needs room. An expiry may free nothing however long it goes on, so
  // deletions come first, and a step of an expiry counts only if it removed an entry.
  bool freeSome(const Tenant* tenant) { return count_ != 0 && freeLast(tenant); }

 private:
  uint64_t changeMatches(const Job& job, Probe probe);
  void retireCovered(const Job& job);
  bool sweepLast(const Tenant* tenant, bool onlyDeletions);
  bool freeLast(const Tenant* tenant);

  const CacheView& cache_;
  ShardPools& shardPools_;
  EntryStore& store_;
  Tombstones& tombstones_;
  Published<uint32_t>& count_;
  std::vector<uint8_t> scratch_;
};

}  // namespace tiercache
