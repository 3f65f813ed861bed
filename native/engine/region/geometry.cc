#include "engine/region/geometry.h"

#include <algorithm>
#include <cmath>
#include <thread>

#include "engine/region/layout.h"

namespace tiercache {

// Small slabs waste little memory in each allocation class and are quick to move. Large ones need
// smaller tables, and fewer values have to be chained. Twice the square root of the cache's size
// balances the two.
uint32_t chooseSlabBytes(const CacheConfig& config) {
  const uint64_t fast = config.tiers[kFast].bytes;
  const uint64_t slow = config.tiers[kSlow].bytes;
  const auto balanced = static_cast<uint64_t>(2 * std::sqrt(static_cast<double>(fast + slow)));
  const uint64_t smallerTier = slow == 0 ? fast : std::min(fast, slow);
  return std::bit_floor(std::clamp<uint64_t>(std::min(balanced, smallerTier / 256), 4096, 65536));
}

// Each shard keeps a partly empty slab for every size in use. With a thousand slabs in a shard,
// that waste stays within what the mover keeps free anyway.
uint32_t chooseShardCount(const CacheConfig& config) {
  constexpr uint64_t kSlabsPerShard = 1024;
  constexpr uint64_t kEntriesPerShard = 4096;  // Enough for a policy to learn from.
  // A private cache has one writer, so shards only keep that writer and the mover apart.
  constexpr uint64_t kMostForOneWriter = 8;
  if (config.shardCount != 0) return std::min(config.shardCount, kMaxShards);

  const uint64_t total = config.tiers[kFast].bytes + config.tiers[kSlow].bytes;
  uint64_t count = std::min({total / chooseSlabBytes(config) / kSlabsPerShard,
                             config.maxEntries / kEntriesPerShard, uint64_t{kMaxShards}});
  for (const TierConfig& tier : config.tiers) {
    if (tier.bytes != 0) count = std::min(count, tier.bytes / kMinTierBytes);
  }
  if (config.address.empty()) count = std::min(count, config.background ? kMostForOneWriter : 1);
  return std::max<uint64_t>(count, 1);
}

// Movers are limited by the number of cores, because one that is descheduled keeps its lock.
uint32_t chooseMostMovers(const CacheConfig& config) {
  constexpr uint32_t kCoresPerMover = 4;
  const uint32_t wanted = config.mostMovers != 0
                              ? config.mostMovers
                              : std::thread::hardware_concurrency() / kCoresPerMover;
  return std::clamp(wanted, 1U, std::min(chooseShardCount(config), MoverState::kMostMovers));
}

// A larger dictionary would no longer stay in a core's cache. The smallest tier has room for eight.
uint32_t chooseDictionaryBytes(const CacheConfig& config) {
  const uint64_t slow = config.tiers[kSlow].bytes;
  if (!config.compresses || slow == 0) return 0;
  return std::bit_floor(std::clamp<uint64_t>(slow / 128, 32 << 10, 64 << 10));
}

// Only a shared cache is reconfigured, and only `partition.curves` makes a description long. The
// spare room holds some 20,000 more points, and takes no memory until it is used.
uint32_t chooseDescriptionRoom(const CacheConfig& config) {
  constexpr uint32_t kSpareBytes = 1 << 20;
  return config.description.size() + (config.address.empty() ? 0 : kSpareBytes);
}

uint32_t chooseSampleSlots(const CacheConfig& config) {
  const uint64_t total = config.tiers[kFast].bytes + config.tiers[kSlow].bytes;
  const uint64_t bytes = std::min(total / 128, config.tiers[kFast].bytes / 32);
  return std::bit_floor(std::clamp<uint64_t>(bytes, 64 << 10, 512 << 10)) / sizeof(uint64_t);
}

}  // namespace tiercache
