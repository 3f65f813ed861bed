// Each tier is an array of equal slabs. This layer hands out whole ones.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

#include "memory/handle.h"
#include "memory/size_classes.h"
#include "os/atomics.h"

namespace tiercache {

enum class SlabUse : uint8_t { Free, Entries, Index, Notes };

// Describes one slab. A bitmap of its live slots follows it.
struct alignas(8) Slab {
  SlabUse use;
  SizeClass sizeClass;
  uint16_t used;      // Live slots, of entries or of the index.
  OwnerId owner;      // Kept while free, to tell whose bytes are still in it.
  uint32_t position;  // In the tier's roster.
  SlabId previous;    // Neighbours in the free list, or among a pool's slabs with room.
  SlabId next;
  Published<uint32_t> shuffles;  // Counts slots displaced within an index segment.

  uint64_t* bitmap() { return reinterpret_cast<uint64_t*>(this + 1); }
  const uint64_t* bitmap() const { return reinterpret_cast<const uint64_t*>(this + 1); }
  bool holdsHeads() const { return use == SlabUse::Entries && sizeClass != SizeClasses::kPieces; }
  bool isLive(uint32_t slot) const { return (bitmap()[slot / 64] >> (slot % 64) & 1) != 0; }
};

struct TierSlabs {
  Published<uint32_t> limit;    // The tier may use the slabs numbered below this.
  Published<uint32_t> touched;  // Those from here up have never been used.
  Published<uint32_t> inUse;
  Published<uint32_t> overhead;  // Slabs of index and notes.
  SlabId firstFree;
};

// Where a tier lies in this process.
struct TierView {
  TierSlabs* state = nullptr;
  uint8_t* memory = nullptr;
  uint8_t* descriptors = nullptr;
};

// Changes need the write lock.
class Slabs {
 public:
  Slabs(uint32_t slabBytes, const std::array<TierView, 2>& tiers)
      : tiers_(tiers), shift_(std::countr_zero(slabBytes)), stride_(descriptorBytes(slabBytes)) {}

  static constexpr uint32_t descriptorBytes(uint32_t slabBytes) {
    return sizeof(Slab) + slabBytes / SizeClasses::kSmallestSlot / 8;
  }

  uint32_t slabBytes() const { return 1U << shift_; }
  TierSlabs& state(Tier tier) const { return *tiers_[tier].state; }
  uint32_t freeCount(Tier tier) const { return state(tier).limit - state(tier).inUse; }

  Slab& operator[](SlabId id) const {
    return *reinterpret_cast<Slab*>(tiers_[id.tier()].descriptors + size_t{id.number()} * stride_);
  }

  SlabId slabOf(Handle handle) const {
    return {handle.tier(), static_cast<uint32_t>(handle.offset() >> shift_)};
  }
  Handle start(SlabId id) const { return {id.tier(), uint64_t{id.number()} << shift_}; }
  uint8_t* address(Handle handle) const { return tiers_[handle.tier()].memory + handle.offset(); }
  uint8_t* address(SlabId id) const { return address(start(id)); }

  // Whether `bytes` at a handle that may be garbage are safe to read.
  bool contains(Handle handle, uint32_t bytes) const {
    return handle.bits() > 1 && handle.offset() + bytes <= uint64_t{state(handle.tier()).touched}
                                                               << shift_;
  }

  // Requires a free slab. Its bytes are zero, or `owner`'s own old entries.
  SlabId acquire(Tier tier, SlabUse use, OwnerId owner);
  void release(SlabId id);

  void clearSlots(SlabId id) const {
    (*this)[id].used = 0;
    std::memset((*this)[id].bitmap(), 0, stride_ - sizeof(Slab));
  }

  // Lowers the tier's limit by one. Requires the last slab to be free.
  void dropLast(Tier tier);

  void link(SlabId& first, SlabId id);
  void unlink(SlabId& first, SlabId id);

 private:
  std::array<TierView, 2> tiers_;
  uint32_t shift_;
  uint32_t stride_;
};

}  // namespace tiercache
