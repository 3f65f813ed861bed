#pragma once

#include "engine/entries/entry_store.h"

namespace tiercache {

// Clearing a tenant only declares its slabs garbage, which takes the same time whatever they hold.
// The entries are gone from that moment for readers and counts alike. Their index slots and memory
// are collected later, a slab at a time, by the mover or by a write that needs room.
class GarbageCollector {
 public:
  GarbageCollector(const CacheView& cache, SlotAllocator& slots, Index& index,
                   ShardPools& shardPools, EntryStore& store)
      : cache_(cache), slots_(slots), index_(index), shardPools_(shardPools), store_(store) {}

  // Returns how many entries the tenant had in this shard. They count as deleted.
  uint64_t abandon(const Tenant& tenant);

  // Frees one slab of entries, or else some nodes of trees. False when there is no garbage.
  bool collectOne(Tier tier) { return slots_.state(tier).garbageBytes != 0 && collectSlab(tier); }
  bool collectOne() {
    return index_.mayHoldGarbage() && (collectOne(kFast) || collectOne(kSlow) || finish());
  }

 private:
  bool collectSlab(Tier tier);
  bool finish();

  const CacheView& cache_;
  SlotAllocator& slots_;
  Index& index_;
  ShardPools& shardPools_;
  EntryStore& store_;
};

}  // namespace tiercache
