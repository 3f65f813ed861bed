// What lies in the region for each shard. The shard's lock guards it: only `Shard` gets a reference
// that is not const. Anyone may read the Published fields.
#pragma once

#include "engine/index/index.h"
#include "engine/policy_state/policy_state.h"
#include "engine/region/leases.h"
#include "engine/region/pool.h"
#include "engine/trees/common_prefix.h"
#include "engine/trees/tree_view.h"
#include "memory/slot_allocator.h"
#include "os/sync.h"

namespace tiercache {

// The demotions since `demotionWarmth` was last updated.
struct DemotionBatch {
  float sum;
  uint32_t count;
};

// What entries/compressor.h has seen of a tenant's values. All but `failures` count since its last
// review.
struct CompressionCounts {
  uint64_t unreviewedBytes;
  uint64_t offeredBytes;
  uint64_t keptBytes;
  uint32_t failures;  // Values in a row that were left plain.
};

// One pool's state in one shard (pool.h explains pools and tenants). Only the holder of the shard's
// lock may write it, except for the mutable fields, which anyone may write. What concerns a whole
// tenant is kept in the ShardPool of its first pool.
struct alignas(kCacheLine) ShardPool {
  std::array<Published<uint64_t>, 2> entries;
  // The usage when this shard last caused the pool's rough sums to be recomputed.
  std::array<Usage, 2> summed;
  Published<uint64_t> inserts;
  // The whole tenant's keys, counted in its first pool. Moving an entry does not change this.
  Published<uint64_t> keys;

  // ---- Hits read these, so they are on a different cache line from what moves write.
  mutable TunedParameters tuned;
  // Under `reuse-time`, the typical warmth of the entries being demoted.
  Published<float> demotionWarmth;

  alignas(kCacheLine) Published<uint64_t> evictions;
  DemotionBatch demotionBatch;
  Published<float> missMillis;
  Published<uint32_t> missesTimed;
  Published<uint64_t> savedBytes;       // By compression, not counting garbage.
  CompressionCounts compressionCounts;  // Only in a tenant's first pool.

  // What starting in the slow tier costs a new key, in slow hits: a recent mean. The mover never
  // touches this cache line.
  alignas(kCacheLine) mutable Published<float> slowStartCost;
  PolicyState policyState;

  // ---- For the whole tenant, in its first pool.
  alignas(kCacheLine) Published<uint64_t> byteGrant;  // This shard's part of `maxBytes`.
  CommonPrefix keyPrefix;
  TreeState keyTree;
  TreeState tagTree;
  // True while a clear is under way: the trees are gone, but some entries may remain.
  Published<bool> isClearing;

  uint64_t entryCount() const { return entries[kFast] + entries[kSlow]; }
};

struct Totals {
  std::array<Published<uint64_t>, 2> entries;
  Published<uint64_t> inserts;
  Published<uint64_t> deletes;
  Published<uint64_t> evictions;
  Published<uint64_t> expirations;
  Published<uint64_t> promotions;
  Published<uint64_t> demotions;

  uint64_t entryCount() const { return entries[kFast] + entries[kSlow]; }
  uint64_t removals() const { return deletes + evictions + expirations; }
};

// Hashes of slow-tier keys that readers found hot. Readers push without the lock, and a full queue
// drops them.
struct PromotionQueue {
  static constexpr uint32_t kSize = 512;

  alignas(kCacheLine) mutable std::atomic<uint32_t> pushed;
  alignas(kCacheLine) Published<uint32_t> taken;
  mutable std::array<Published<uint64_t>, kSize> hashes;

  uint32_t length() const { return pushed.load(std::memory_order_relaxed) - taken; }

  void push(uint64_t hash) const {
    if (length() < kSize) hashes[pushed.fetch_add(1) % kSize] = hash;
  }
};

// Whether the mover is on the way from the low watermark to the high one.
struct Watermarks {
  Published<bool> isEvicting;
  Published<bool> isDemoting;
};

// entries/secondary_index.h explains these.
struct SecondaryIndexState {
  Published<uint64_t> lastChanged;  // A key's hash.
  Handle abandoned;
};

struct ShardState {
  // One line has all that an overwrite changes here. The hash lies in the lock's padding.
  alignas(kCacheLine) [[no_unique_address]] os::RobustMutex lock;
  uint32_t newestHash;  // Of the key written last.
  Published<uint64_t> sets;
  Published<uint64_t> recycledSlot;

  alignas(kCacheLine) Totals totals;
  alignas(kCacheLine) std::array<ShardSlabs, 2> slabs;
  Published<uint64_t> entryGrant;  // This shard's part of `maxEntries`.
  LeaseCounts leases;
  alignas(kCacheLine) SecondaryIndexState secondaryIndex;
  alignas(kCacheLine) Watermarks watermarks;
  Published<uint32_t> tombstoneCount;
  Published<uint64_t> repairs;
  Published<uint64_t> movedSerials;  // entries/recoding.cc explains it.
  std::array<TierSlots, 2> slots;
  IndexState index;
  PromotionQueue promotions;
};

}  // namespace tiercache
