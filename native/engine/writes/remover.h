#pragma once

#include "engine/writes/reclaimer.h"

namespace tiercache {

// Removes many of a tenant's keys from one shard.
class Remover {
 public:
  Remover(const CacheView& cache, Index& index, EntryStore& store, Reclaimer& reclaimer,
          Leases& leases)
      : cache_(cache),
        index_(index),
        store_(store),
        reclaimer_(reclaimer),
        shardPools_(reclaimer.shardPools()),
        leases_(leases) {}

  // Which of the shard's keys a prefix is known to cover, without reading any.
  enum class Cover : uint8_t { None, Some, All };

  // Makes the removal win over loads and dumps that are under way.
  Cover invalidateInFlight(const Tenant& tenant, Bytes prefix);

  // Takes the same time for any number of entries, and returns that number.
  uint64_t removeAll(const Tenant& tenant);

  // Returns how many live keys it removed from the one segment of the index that holds the
  // fingerprint `cursor`, which it advances.
  uint64_t removeInSegment(const Tenant& tenant, Bytes prefix, uint32_t& cursor, Removal cause);

  // Removes the first few keys with the prefix from an ordered tenant, and adds their count to
  // `removed`. Returns whether there may be more.
  bool removeFirstInTree(const Tenant& tenant, Bytes prefix, uint64_t& removed);

 private:
  uint64_t removeAndCount(Slot& slot, uint64_t now, Removal cause);
  void fitPolicyState(const Tenant& tenant);

  const CacheView& cache_;
  Index& index_;
  EntryStore& store_;
  Reclaimer& reclaimer_;
  ShardPools& shardPools_;
  Leases& leases_;
};

}  // namespace tiercache
