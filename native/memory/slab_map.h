// Each tier is an array of equal slabs. SlabMap gives their addresses and descriptors, read-only.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>

#include "memory/handle.h"
#include "memory/size_classes.h"
#include "os/atomics.h"
#include "os/clock.h"

namespace tiercache {

enum class SlabUse : uint8_t { Untouched, Free, Entries, Index, PolicyState };

// Describes one slab, and belongs to the shard that it is allocated to. A bitmap of its live slots
// follows.
struct alignas(8) Slab {
  SlabUse use;
  SizeClass sizeClass;
  uint16_t used;  // Live slots, of entries or of the index.
  PoolId pool;    // Kept while free, to tell whose bytes are still in it.
  // The slab's entries are garbage if this differs from the pool's clear epoch.
  uint32_t clearEpoch;
  uint32_t position;  // In the shard's slab list.
  // Links in the list of spare slabs, or in an allocation class's list of slabs with room.
  SlabId previous;
  SlabId next;
  Published<uint32_t> shuffles;  // Counts slots displaced within an index segment.
  uint64_t earliestDeadline;     // Nothing in it expires before this.

  uint64_t* bitmap() { return reinterpret_cast<uint64_t*>(this + 1); }
  const uint64_t* bitmap() const { return reinterpret_cast<const uint64_t*>(this + 1); }
  // Requires the slab to have a free slot.
  uint32_t firstFreeSlot() const {
    uint32_t word = 0;
    while (bitmap()[word] == UINT64_MAX) word++;
    return word * 64 + std::countr_one(bitmap()[word]);
  }

  bool isIdle() const { return use == SlabUse::Untouched || use == SlabUse::Free; }
  bool holdsHeads() const { return use == SlabUse::Entries && sizeClass < SizeClasses::kFirstNode; }
  bool holdsNodes() const {
    return use == SlabUse::Entries && !holdsHeads() && sizeClass != SizeClasses::kPieces;
  }
  bool isLive(uint32_t slot) const { return (bitmap()[slot / 64] >> (slot % 64) & 1) != 0; }
};

// The slab counts of a whole tier. The slab allocator's lock guards all fields but `overhead`, and
// anyone may read them.
struct alignas(kCacheLine) TierSlabs {
  Published<uint32_t> limit;      // Only slabs numbered below this are handed out.
  Published<uint32_t> touched;    // Slabs from this number up are free, and mostly not resident.
  Published<uint32_t> allocated;  // The number of slabs allocated to shards.
  uint32_t peakAllocated;         // The peak of `allocated` since the trimmer last asked.
  uint32_t firstFree;             // No slab below this one is free.

  std::atomic<uint32_t> overhead;  // Slabs of index and policy state.

  uint32_t freeCount() const {
    const uint32_t maxSlabs = limit;
    return maxSlabs - std::min(maxSlabs, allocated.get());
  }
};

// Where a tier lies in this process.
struct TierView {
  TierSlabs* state = nullptr;
  uint8_t* memory = nullptr;
  uint8_t* descriptors = nullptr;
  // For each slab, its shard plus one. Zero: it is free.
  Published<uint8_t>* shardOfSlab = nullptr;
};

class SlabMap {
 public:
  SlabMap(uint32_t slabBytes, const std::array<TierView, 2>& tiers,
          std::array<uint32_t, 2> emulatedNanos = {})
      : tiers_(tiers),
        shift_(std::countr_zero(slabBytes)),
        stride_(descriptorBytes(slabBytes)),
        isEmulated_(emulatedNanos[kFast] != 0 || emulatedNanos[kSlow] != 0),
        delays_{os::Delay(emulatedNanos[kFast]), os::Delay(emulatedNanos[kSlow])} {}

  static constexpr uint32_t descriptorBytes(uint32_t slabBytes) {
    return sizeof(Slab) + slabBytes / SizeClasses::kSmallestSlot / 8;
  }

  uint32_t slabBytes() const { return 1U << shift_; }
  const TierSlabs& state(Tier tier) const { return *tiers_[tier].state; }

  const Slab& operator[](SlabId id) const { return descriptor(id); }

  // Also prefetches the start of the slab's bitmap.
  void prefetchDescriptor(SlabId id) const {
    prefetchToWrite(&descriptor(id));
    prefetchToWrite(descriptor(id).bitmap() + 2);
  }

  SlabId slabOf(Handle handle) const {
    return {handle.tier(), static_cast<uint32_t>(handle.offset() >> shift_)};
  }
  Handle start(SlabId id) const { return {id.tier(), uint64_t{id.number()} << shift_}; }
  uint8_t* address(Handle handle) const { return tiers_[handle.tier()].memory + handle.offset(); }
  uint8_t* address(SlabId id) const { return address(start(id)); }

  // Every access to a tier's memory reports here, for `emulatedLatencyNs`. The bytes must be
  // readable. Lines that are loaded together count as one access.
  void emulateAccess(Tier tier, const void* at, uint32_t bytes = 1) const {
    if (isEmulated_) [[unlikely]]
      delays_[tier].addTo(at, bytes);
  }
  void emulateAccess(Handle handle, uint32_t bytes = 1) const {
    emulateAccess(handle.tier(), address(handle), bytes);
  }
  void emulateAccess(SlabId id) const { emulateAccess(start(id)); }

  // Whether `bytes` bytes can be read safely at a handle that may be stale or invalid.
  bool contains(Handle handle, uint32_t bytes) const {
    return handle.bits() > 1 && handle.offset() + bytes <= uint64_t{state(handle.tier()).touched}
                                                               << shift_;
  }

  // The answer stays true only while the shard that it names is locked.
  std::optional<ShardId> shardOf(SlabId id) const {
    const uint8_t shardPlusOne = tiers_[id.tier()].shardOfSlab[id.number()];
    return shardPlusOne == 0 ? std::nullopt : std::optional<ShardId>(shardPlusOne - 1);
  }

 protected:
  Slab& descriptor(SlabId id) const {
    return *reinterpret_cast<Slab*>(tiers_[id.tier()].descriptors + size_t{id.number()} * stride_);
  }

  std::array<TierView, 2> tiers_;
  uint32_t shift_;
  uint32_t stride_;

 private:
  bool isEmulated_;
  std::array<os::Delay, 2> delays_;
};

}  // namespace tiercache
