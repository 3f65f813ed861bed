#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace tiercache {

inline constexpr uint64_t kMinTierBytes = 4 << 20;

// lib/options/cache.ts lists these in the same order.
enum class PlacementKind : uint8_t { Auto, ReuseTime, Naive, DemoteOnly, kCount };
enum class PolicyKind : uint8_t {
  Auto,
  Lru,
  Dlru,
  Adaptive,
  Random,
  Fifo,
  Lfu,
  Mru,
  Size,
  Gds,
  Gdsf,
  Lfuda,
  Lrfu,
  LruK,
  Lirs,
  Hyperbolic,
  kCount
};

struct PolicyChoice {
  static constexpr uint8_t kMaxSamples = 64;

  PolicyKind kind = {};
  uint8_t samples = 16;
};

struct TierConfig {
  uint64_t bytes = 0;  // Zero: there is no such tier.
  int node = -1;
  // If false, the node is only preferred, and the tier stays unbound if the system refuses it.
  bool nodeIsRequired = false;
  std::vector<int> spreadOver;  // Without a `node`: the nodes to interleave pages over.
};

// Parts of the design that bench/ turns off, to show what they are worth.
struct Ablations {
  bool cascades = false;  // A write to a full cache evicts a slow entry, to demote a fast one.
  bool lacksInsertionPoints = false;
};

struct Partitioning {
  bool hasBudgets;
  bool sharesEqually;
};

// A change to the options of a live cache. What is absent, or a capacity of zero, stays.
struct Reconfiguration {
  std::array<uint64_t, 2> capacities{};
  std::optional<uint64_t> maxEntries;
  std::optional<double> ttlMillis;
  std::optional<PolicyChoice> policy;
  std::optional<Partitioning> partitioning;
  std::optional<bool> isOrdered;
};

// What one process passes to open a cache. It is not shared, and the engine never changes it.
// Creating a cache copies it into FixedSettings, AdminState (region/layout.h) and the default
// tenant, which are what the engine reads from then on. Attaching to an existing cache uses only
// `address`, `path` and `background`.
struct CacheConfig {
  std::array<TierConfig, 2> tiers;
  std::string slowFile;
  bool compresses = false;                  // Applies to the slow tier.
  std::array<uint32_t, 2> emulatedNanos{};  // Only bench/ delays the fast tier.
  uint64_t maxEntries = UINT64_MAX;
  double ttlMillis = 0;
  PolicyChoice policy;
  bool isOrdered = false;
  PlacementKind placement = PlacementKind::Auto;
  // The slow hits that delay requests as much as one move does. A move costs them about half a
  // microsecond in cache lines that cross between cores, and far memory adds 150 ns to a hit.
  // Compression makes both about three times as costly, counting the mover's time.
  uint32_t movePrice = 3;  // From 1 to 5, which is what an entry's seven bits of credit resolve.
  bool hasBudgets = true;
  bool sharesEqually = false;  // Divides the fast tier equally among tenants, with no modeller.
  Ablations ablations;
  std::string address;      // Where a shared cache is found. Empty: it is private.
  std::string path;         // Of the file in which a shared cache lies, if it has one.
  std::string description;  // Opaque to the engine. lib/ reads it in processes that attach.
  bool background = true;
  bool hasOwnClock = false;  // If true, entries expire by the time given to Engine::setClock.
  uint32_t shardCount = 0;   // Zero: chosen from the size. Tests and bench/ set these two.
  uint32_t mostMovers = 0;   // Zero: chosen from the number of cores.
  bool mayGrow = true;       // Reserve addresses for more than the present sizes.
};

}  // namespace tiercache
