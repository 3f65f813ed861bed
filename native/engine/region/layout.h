// The structures at the start of the control mapping. They hold no pointer, start as zero bytes,
// and keep what readers read on other cache lines than what writers write.
#pragma once

#include "engine/config.h"
#include "engine/region/deletions.h"
#include "engine/region/sample_ring.h"
#include "engine/region/shard_state.h"
#include "engine/region/tier_memory.h"

namespace tiercache {

// Raise it with any change to what lies in a region, or to what that means.
inline constexpr uint64_t kLayoutVersion = 13;

// The cache-wide settings that never change. The process that creates the cache writes them before
// any other can attach, so anyone may read or copy them without a lock.
struct FixedSettings {
  uint32_t slabBytes;
  uint32_t shardCount;
  uint32_t mostMovers;
  std::array<uint32_t, 2> maxSlabs;  // What the mappings have addresses for.
  std::array<TierMemory, 2> memory;
  uint64_t hashSeed;
  uint64_t salt;
  std::array<uint32_t, 2> emulatedNanos;
  PlacementKind placement;
  uint32_t movePrice;
  uint32_t dictionaryBytes;  // Zero unless the slow tier compresses.
  uint32_t sampleSlots;
  uint32_t descriptionRoom;  // The most bytes that a description may have.
  bool background;
  bool shared;
  bool hasOwnClock;
  Ablations ablations;
};

// The cache-wide settings and counts that can change after creation, as when the cache is resized
// or reconfigured, tenants come and go, or budgets are set. Only the holder of the admin lock
// (shards/admin_lock.h) may write them. Anyone may read a field without the lock, but two fields
// read that way may be from different moments.
struct AdminState {
  std::array<Published<uint64_t>, 2> capacity;
  Published<uint64_t> maxEntries;
  Published<bool> hasBudgets;  // Else tenants compete freely.
  Published<bool> sharesEqually;
  Published<uint32_t> poolCount;  // No pool has had this number or a higher one.
  Published<uint32_t> namedTenants;
  Published<uint64_t> equalShare;  // The budget of a tenant that has none yet.
  Published<bool> hasFastBudgets;
  Published<bool> hasNarrowTenants;  // Some tenant's keys lie in fewer than all shards.
  Published<bool> isResizing;
  Published<bool> mayHaveDrops;                    // Some tenant may be half dropped.
  std::array<Published<uint64_t>, 2> droppedHits;  // Of tenants that are gone.
  Published<uint64_t> droppedMisses;

  // A limit beyond the number of possible handles can never be reached, so it counts as none.
  bool limitsEntries() const { return maxEntries < uint64_t{1} << Handle::kBits; }
};

// The changes of options. tenancy/reconfigurer.h explains them, and the admin lock guards them. The
// arrays are indexed by a reconfiguration's number modulo two.
struct Reconfigurations {
  Published<uint32_t> decided;
  Published<uint32_t> applied;
  std::array<Reconfiguration, 2> changes;
  std::array<Published<uint32_t>, 2> descriptionBytes;
};

// The cache-wide clocks, estimates and hints that no lock guards: any thread of any process may
// read or write them at any time. Only the first cache line changes often, and threads batch those
// changes.
struct UnlockedState {
  alignas(kCacheLine) std::atomic<uint64_t> requestClock;

  alignas(kCacheLine) Published<uint64_t> fastEntries;  // To within a few percent.
  // The usage::fastPressure of the pool last chosen to demote under a divided fast tier.
  Published<float> fastPressure;
  // While recording, hashes below this are sampled in every tenant.
  Published<uint64_t> recordedBelow;
  // The recording ends at this time unless the recorder extends it.
  Published<uint64_t> recordedUntil;
  Published<uint64_t> ownClock;
  std::atomic<uint32_t> attachments;  // Counts every attachment ever made.

  alignas(kCacheLine) ShardSet shardsWithSurplus;  // Shards with memory that they do not use.
  ShardSet lenders;            // Shards with more of `maxEntries` than they use.
  Published<bool> needsAudit;  // A death may have left the sums over the shards wrong.
};

struct ModelState {
  os::RobustMutex lock;  // Held by the modeller for as long as it runs.
  // While true, the modeller sets the sampling rates. Otherwise writes set them.
  Published<bool> isRunning;
  Published<uint32_t> requested;
  Published<uint32_t> served;
  uint32_t rebalanceTicket;
};

struct MoverState {
  static constexpr uint32_t kMostMovers = 16;

  os::Bell wakeup;
  std::atomic<bool> asleep;
  Published<uint64_t> nextWakeAt;  // When the mover will next wake, unless it is woken sooner.
  Published<bool> isTrimming;      // Whether it will also wake to give memory back.
  std::array<Published<uint32_t>, 2> prefaultUpTo;

  alignas(kCacheLine) Published<uint64_t> lastRound;  // When the leading mover last began a round.
  os::Bell helpWakeup;
  std::atomic<bool> isHelpWanted;
  std::atomic<uint64_t> helpsGiven;
  // A mover thread holds one of these locks while it is active. The leader holds the first.
  std::array<os::RobustMutex, kMostMovers> activeLocks;
};

struct RegionHeader {
  FixedSettings settings;
  alignas(kCacheLine) AdminState adminState;
  UnlockedState unlocked;
  alignas(kCacheLine) os::RobustMutex adminLock;
  alignas(kCacheLine) os::RobustMutex slabAllocatorLock;
  std::array<TierSlabs, 2> slabs;
  ModelState model;
  SampleRingState samples;
  alignas(kCacheLine) MoverState mover;
  alignas(kCacheLine) Deletions deletions;
  Reconfigurations reconfigurations;
};

}  // namespace tiercache
