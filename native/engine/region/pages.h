#pragma once

#include "engine/region/region.h"

namespace tiercache {

// Takes the tiers' memory from the system and gives it back. Ranges are in slabs.
class Pages {
 public:
  // So many huge pages beyond the top of a tier may be taken ahead of need.
  static constexpr uint32_t kMostPrefaultedPages = 32;

  explicit Pages(Region& region) : region_(region), settings_(region.header().settings) {}

  uint32_t slabsPerHugePage() const { return os::kHugePage / settings_.slabBytes; }

  // How many slabs fit in `bytes` beside the tables that are charged to the tier.
  uint32_t slabsWithin(Tier tier, uint64_t bytes, uint32_t pools) const {
    return region_.slabsWithin(tier, bytes, pools);
  }

  // For a tier that is about to grow.
  void prepare(Tier tier, uint64_t capacity, uint32_t pools) {
    region_.reserveTier(tier, capacity);
    region_.memory(tier).prepare(bytesOf(slabsWithin(tier, capacity, pools)));
  }

  // Call before the number of pools grows to `count`.
  void preparePools(uint32_t count) const { region_.reservePools(count); }

  void populate(Tier tier, uint32_t from, uint32_t to) {
    region_.memory(tier).populate(bytesOf(from), bytesOf(to));
  }

  // A file's blocks stay reserved, and a device's memory has no other use.
  bool canLend(Tier tier) const {
    const os::Backing backing = settings_.memory[tier].backing;
    return backing == os::Backing::Private || backing == os::Backing::SharedMemory;
  }

  // Gives back all from `from` to `to` that lies above the touched slabs. The lock keeps shards
  // from taking one meanwhile.
  void release(const SlabAllocatorLock& /*lock*/, Tier tier, uint32_t from, uint32_t to) {
    const TierSlabs& state = region_.header().slabs[tier];
    from = std::max(from, state.touched.get());
    to = std::min(to, settings_.maxSlabs[tier]);
    if (from >= to) return;
    region_.releaseSlabs(tier, from, to);
    if (from < state.limit) region_.memory(tier).advise(bytesOf(state.limit));
  }

 private:
  uint64_t bytesOf(uint32_t slabs) const { return uint64_t{slabs} * settings_.slabBytes; }

  Region& region_;
  const FixedSettings& settings_;
};

}  // namespace tiercache
