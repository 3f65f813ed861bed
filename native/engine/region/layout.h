// The structures at the start of the control mapping. They hold no pointer, start as zero bytes,
// and keep what readers read on other cache lines than what writers write.
#pragma once

#include "engine/config.h"
#include "engine/index/index.h"
#include "engine/region/leases.h"
#include "engine/region/sample_ring.h"
#include "engine/region/tenant.h"
#include "engine/region/tier_memory.h"
#include "memory/pools.h"
#include "os/mapping.h"
#include "os/sync.h"

namespace tiercache {

// Raise it with any change to what lies in a region, or to what that means.
inline constexpr uint64_t kLayoutVersion = 2;

// Fixed when the cache is created.
struct Settings {
  uint32_t slabBytes;
  std::array<uint32_t, 2> maxSlabs;  // What the mappings have addresses for.
  std::array<TierMemory, 2> memory;
  uint64_t hashSeed;
  uint64_t salt;
  uint64_t maxEntries;
  uint32_t slowLatencyNanos;
  PlacementKind placement;
  uint32_t sampleSlots;
  uint32_t descriptionBytes;
  bool hasBudgets;  // Else tenants compete freely.
  bool background;
  bool shared;
  Ablations ablations;
};

struct Totals {
  std::array<Published<uint64_t>, 2> entries;
  Published<uint64_t> sets;
  Published<uint64_t> inserts;
  Published<uint64_t> deletes;
  Published<uint64_t> evictions;
  Published<uint64_t> expirations;
  Published<uint64_t> promotions;
  Published<uint64_t> demotions;
  Published<uint64_t> repairs;
  std::array<Published<uint64_t>, 2> droppedHits;  // Of tenants that are gone.
  Published<uint64_t> droppedMisses;
  uint64_t newestHash;  // Of the key written last.

  uint64_t entryCount() const { return entries[kFast] + entries[kSlow]; }
};

struct ModelState {
  os::RobustMutex lock;       // Held by the modeller for as long as it runs.
  Published<bool> isRunning;  // Then it sets the sampling rates; until then writes do.
  Published<uint32_t> requested;
  Published<uint32_t> served;
  uint32_t rebalanceTicket;
};

// Hashes of slow-tier keys that readers found hot. A full queue drops them.
struct PromotionQueue {
  static constexpr uint32_t kSize = 512;

  alignas(kCacheLine) std::atomic<uint32_t> pushed;
  alignas(kCacheLine) Published<uint32_t> taken;
  std::array<Published<uint64_t>, kSize> hashes;

  uint32_t length() const { return pushed.load(std::memory_order_relaxed) - taken; }
};

struct MoverState {
  os::RobustMutex lock;  // Held by the one mover of the host for as long as it runs.
  os::Bell bell;
  std::atomic<bool> asleep;
  Published<uint64_t> alarm;  // When it wakes by itself.
  bool isEvicting;            // On the way from the low watermark to the high one.
  bool isDemoting;
};

struct Header {
  Settings settings;
  std::array<Published<uint64_t>, 2> capacity;
  Published<uint32_t> accountCount;  // No tenant has had this number or a higher one.
  Published<uint32_t> namedTenants;
  Published<uint64_t> equalShare;  // The budget of a tenant that has none yet.
  Published<bool> hasFastBudgets;
  Published<uint64_t> recordedBelow;  // A recording samples these hashes of every tenant...
  Published<uint64_t> recordedUntil;  // ...for as long as it renews this time.
  Published<bool> isResizing;
  Published<bool> mayHaveDrops;       // Some tenant may be half dropped.
  std::atomic<uint32_t> attachments;  // Ever made.

  alignas(kCacheLine) std::atomic<uint64_t> requestClock;
  alignas(kCacheLine) os::RobustMutex lock;
  Published<bool> lockIsWanted;
  LeaseCounts leases;
  alignas(kCacheLine) Totals totals;
  alignas(kCacheLine) Published<float> coolingRate;  // Half-lives of heat per request.
  ModelState model;
  SampleRingState samples;
  alignas(kCacheLine) MoverState mover;
  std::array<Published<uint64_t>, 2> warmUpTo;
  alignas(kCacheLine) std::array<TierSlabs, 2> slabs;
  std::array<TierPools, 2> pools;
  IndexState index;
  PromotionQueue promotions;
};

}  // namespace tiercache
