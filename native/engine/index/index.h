// One hash index over both tiers and all tenants.
//
// It is extendible hashing: a directory leads to a segment, which is one slab, and a full segment
// splits alone, so growth never pauses. In a segment a key has two buckets of one cache line each.
//
//   slot:  | tag : 24 | handle : 40 |
//
// The tag's top bits choose the segment, and a slot keeps its bucket through a split, so no change
// to the index has to read an entry.
//
// Readers take no lock. A writer first publishes a slot, then changes the key's version, and only
// then reuses the memory that the slot led to. So whatever a reader saw under one unchanged version
// was whole, and a writer that stops half-way holds no reader up.
#pragma once

#include <vector>
#if defined(__SSE2__)
#include <emmintrin.h>
#endif

#include "engine/index/hash.h"
#include "memory/slabs.h"

namespace tiercache {

using Slot = Published<uint64_t>;

// Where a hash leads.
struct Probe {
  uint32_t tag;
  uint32_t bucket;

  auto operator<=>(const Probe&) const = default;
};

struct IndexState {
  static constexpr uint32_t kVersions = 1024;

  alignas(kCacheLine) Published<uint32_t> depth;
  Published<uint32_t> epoch;  // Changes when slots move between segments.

  alignas(kCacheLine) uint32_t segments;
  uint32_t mergeCursor;

  // A change to several directory places, recorded so that a survivor can finish it.
  uint32_t pendingFirst;
  uint32_t pendingCount;
  Published<SlabId> pendingSegment;

  alignas(kCacheLine) std::array<Published<uint32_t>, kVersions> versions;
};

class Index {
 public:
  static constexpr int kTagBits = 24;
  static constexpr uint32_t kTagCount = 1 << kTagBits;
  static constexpr uint32_t kMaxDepth = 21;
  static constexpr uint32_t kBucketSlots = 8;

  // The directory of depth d lies at 2^d, so doubling leaves the old one whole for its readers.
  static constexpr size_t kDirectoryPlaces = size_t{2} << kMaxDepth;

  // The tags of one segment.
  struct Span {
    SlabId segment;
    uint32_t firstTag;
    uint32_t endTag;
  };

  Index(Slabs& slabs, IndexState& state, Published<SlabId>* directory)
      : slabs_(slabs),
        state_(state),
        directory_(directory),
        bucketMask_(slabs.slabBytes() / kCacheLine - 1) {}

  // ---- For readers.

  // Tags are twice as dense at one end as at the other. Segments then fill at different rates, and
  // the index grows evenly with the entries, not by doubling all at once.
  Probe probe(uint64_t hash) const {
    const uint64_t uniform = hash >> 32;
    const uint64_t skewed = (2 * uniform + (uniform * uniform >> 32)) / 3;
    return {static_cast<uint32_t>(skewed >> (32 - kTagBits)),
            static_cast<uint32_t>(hash) & bucketMask_};
  }

  uint32_t epoch() const { return state_.epoch; }

  uint32_t version(Probe probe) const {
    return state_.epoch + state_.versions[probe.tag % IndexState::kVersions];
  }

  bool isUnchanged(Probe probe, uint32_t since) const {
    std::atomic_thread_fence(std::memory_order_acquire);  // The reads to be validated come first.
    return version(probe) == since;
  }

  SlabId segmentOf(uint32_t tag) const {
    const uint32_t depth = state_.depth;
    return directory_[(1U << depth) + (tag >> (kTagBits - depth))];
  }

  void prefetchBuckets(Probe probe) const {
    Slot* slots = slotsOf(segmentOf(probe.tag));
    prefetch(slots + size_t{probe.bucket} * kBucketSlots);
    prefetch(slots + size_t{otherBucket(probe)} * kBucketSlots);
  }

  // The first slot with the probe's tag whose handle `accept` takes.
  template <typename Accept>
  Slot* find(Probe probe, Accept&& accept) const {
    Slot* slots = slotsOf(segmentOf(probe.tag));
    for (uint32_t bucket = probe.bucket;; bucket = otherBucket(probe)) {
      Slot* first = slots + size_t{bucket} * kBucketSlots;
      for (uint32_t matches = matchTag(first, probe.tag); matches != 0; matches &= matches - 1) {
        Slot* slot = first + std::countr_zero(matches);
        const uint64_t word = *slot;
        if (word != 0 && tagOf(word) == probe.tag && accept(Handle::fromWord(word))) return slot;
      }
      if (bucket != probe.bucket) return nullptr;
    }
  }

  // Lists, once each, the probes of the segment that holds `fromTag`, from that tag on. Returns the
  // tag to go on from; kTagCount at the end. Tags keep their order through splits and merges.
  uint32_t listProbes(uint32_t fromTag, std::vector<Probe>& probes) const;

  // ---- For the holder of the write lock.

  void initialize(SlabId firstSegment);

  // An empty slot for the probe, or null when its segment has to split.
  Slot* vacancy(Probe probe);

  // Fills, redirects or (with no handle) empties a slot, and invalidates reads of what it held.
  void publish(Slot& slot, uint32_t tag, Handle handle) {
    const bool wasEmpty = slot == 0;
    slot = handle ? uint64_t{tag} << Handle::kBits | handle.bits() : 0;
    if (wasEmpty || !handle) slabs_[segmentOf(tag)].used += wasEmpty ? 1 : -1;
    if (!wasEmpty) invalidate(tag);
  }

  void invalidate(uint32_t tag) {
    state_.versions[tag % IndexState::kVersions] += 1;
    std::atomic_thread_fence(std::memory_order_release);  // Reuse of the memory comes after.
  }

  Slot& firstSlot(Probe probe) const {
    return slotsOf(segmentOf(probe.tag))[size_t{probe.bucket} * kBucketSlots];
  }

  bool canSplit(uint32_t tag) const;
  void split(uint32_t tag, SlabId fresh);

  bool isSparse(uint64_t entries) const {
    return state_.segments > 1 && entries * 4 < uint64_t{state_.segments} * segmentSlots();
  }

  // Looks at the next few segments for two to join, and frees a slab if it finds them.
  bool merge();

  // After a writer's death: ends what it began, and invalidates every read in progress. Calls
  // `isFirst` with each handle, and empties a slot that repeats one.
  template <typename IsFirst>
  void recover(IsFirst&& isFirst) {
    finishDirecting();
    state_.segments = 0;
    for (uint32_t tag = 0; tag < kTagCount; state_.segments++) {
      const Span span = spanOf(tag);
      Slab& slab = slabs_[span.segment];
      slab.use = SlabUse::Index;
      dropStrays(span);
      for (Slot& slot : std::span(slotsOf(span.segment), segmentSlots())) {
        if (slot == 0 || isFirst(Handle::fromWord(slot))) continue;
        slot = 0;
        slab.used--;
      }
      tag = span.endTag;
    }
  }

  // `copy` must hold the same bytes as the segment.
  void replaceSegment(SlabId segment, SlabId copy);

  Span spanOf(uint32_t tag) const;
  uint32_t segmentCount() const { return state_.segments; }
  uint32_t segmentSlots() const { return (bucketMask_ + 1) * kBucketSlots; }
  Slot* slotsOf(SlabId segment) const { return reinterpret_cast<Slot*>(slabs_.address(segment)); }
  static uint32_t tagOf(uint64_t word) { return word >> Handle::kBits; }

 private:
  uint32_t otherBucket(Probe probe) const {
    return probe.bucket ^ (((probe.tag * 0x9e3779b1U) >> 20 | 1) & bucketMask_);
  }

  // A bit for each slot of a bucket that has the tag.
  static uint32_t matchTag(const Slot* bucket, uint32_t tag) {
#if defined(__SSE2__)
    const auto* pairs = reinterpret_cast<const float*>(bucket);
    const __m128i wanted = _mm_set1_epi32(static_cast<int>(tag));
    const auto matchFour = [&](const float* four) {
      const __m128 highHalves = _mm_shuffle_ps(_mm_load_ps(four), _mm_load_ps(four + 4), 0xdd);
      const __m128i tags = _mm_srli_epi32(_mm_castps_si128(highHalves), Handle::kBits - 32);
      return _mm_movemask_ps(_mm_castsi128_ps(_mm_cmpeq_epi32(tags, wanted)));
    };
    return matchFour(pairs) | matchFour(pairs + 8) << 4;
#else
    uint32_t matches = 0;
    for (uint32_t slot = 0; slot < kBucketSlots; slot++) {
      matches |= static_cast<uint32_t>(tagOf(bucket[slot]) == tag) << slot;
    }
    return matches;
#endif
  }

  static Slot* emptySlot(Slot* slots, uint32_t bucket);
  Slot* emptySlot(Slot* slots, Probe probe) const;
  bool join(const Span& kept, const Span& leaving);
  void direct(const Span& span);
  void finishDirecting();
  void dropStrays(const Span& span);

  Slabs& slabs_;
  IndexState& state_;
  Published<SlabId>* directory_;
  uint32_t bucketMask_;
};

}  // namespace tiercache
