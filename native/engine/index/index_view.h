// A shard's hash index, over both tiers and all tenants, as readers see it.
//
// It is extendible hashing: a directory leads to a segment, which is one slab, and a full segment
// splits alone, so growth never pauses. In a segment a key has two buckets of one cache line each.
//
//   slot:  | fingerprint : 24 | handle : 40 |
//
// The fingerprint's top bits choose the segment, and a slot keeps its bucket through a split, so no
// change to the index has to read an entry.
//
// Readers take no lock. A writer first publishes a slot, then changes the key's version, and only
// then reuses the memory that the slot led to. So whatever a reader saw under one unchanged version
// was consistent, and a writer that stops half-way blocks no reader.
//
// The heap tier trusts a value for as long as the key's version word is unchanged. So the word is
// odd while an entry is being replaced or hidden, and no value is kept under an odd one. Otherwise
// one thread could be given the old value after another was given the new.
#pragma once

#include <vector>
#if defined(__SSE2__)
#include <emmintrin.h>
#endif

#include "engine/index/hash.h"
#include "memory/slab_map.h"

namespace tiercache {

using Slot = Published<uint64_t>;

// The parts of a key's hash that locate it: the fingerprint chooses the segment, and `bucket` is
// the first of its two buckets there. A probe is valid only for a cache with the same slab size.
struct Probe {
  uint32_t fingerprint;
  uint32_t bucket;

  auto operator<=>(const Probe&) const = default;
};

struct IndexState {
  static constexpr uint32_t kMostVersions = 1024;

  alignas(kCacheLine) Published<uint32_t> depth;
  Published<uint32_t> epoch;       // Changes when slots move between segments.
  Published<bool> mayHoldGarbage;  // Some slots may lead to entries that were cleared.

  alignas(kCacheLine) Published<uint32_t> segments;  // Zero until the first entry comes.
  uint32_t mergeCursor;

  // A change to several directory positions, recorded so that a survivor can finish it.
  uint32_t pendingFirst;
  uint32_t pendingCount;
  Published<SlabId> pendingSegment;

  alignas(kCacheLine) std::array<Published<uint32_t>, kMostVersions> versions;
};

class IndexView {
 public:
  static constexpr int kFingerprintBits = 24;
  static constexpr uint32_t kFingerprintCount = 1 << kFingerprintBits;
  static constexpr uint32_t kBucketSlots = 8;

  // The fingerprints of one segment.
  struct Span {
    SlabId segment;
    uint32_t firstFingerprint;
    uint32_t endFingerprint;
  };

  // The more shards there are, the fewer version counters each uses, so that together they still
  // fit the processor's L1 cache.
  IndexView(const SlabMap& slabs, const IndexState& state, const Published<SlabId>* directory,
            uint32_t shardCount)
      : map_(slabs),
        viewedState_(state),
        viewedDirectory_(directory),
        bucketMask_(slabs.slabBytes() / kCacheLine - 1),
        versionMask_(std::max(IndexState::kMostVersions / std::bit_ceil(shardCount), 64U) - 1) {}

  // The hash is skewed so that fingerprints are twice as dense at one end of their range as at the
  // other. Segments then fill at different rates, so the index grows steadily and does not double
  // all at once.
  Probe probe(uint64_t hash) const {
    const uint64_t uniform = hash >> 32;
    const uint64_t skewed = (2 * uniform + (uniform * uniform >> 32)) / 3;
    return {static_cast<uint32_t>(skewed >> (32 - kFingerprintBits)),
            static_cast<uint32_t>(hash) & bucketMask_};
  }

  uint32_t epoch() const { return viewedState_.epoch; }

  bool mayHoldGarbage() const { return viewedState_.mayHoldGarbage; }

  const void* versionAddress(Probe probe) const {
    return &viewedState_.versions[probe.fingerprint & versionMask_];
  }

  uint32_t version(Probe probe) const {
    return viewedState_.epoch + viewedState_.versions[probe.fingerprint & versionMask_];
  }

  // The last even value of the key's version word.
  uint32_t settledWord(Probe probe) const {
    return viewedState_.versions[probe.fingerprint & versionMask_] & ~1U;
  }

  bool isUnchanged(Probe probe, uint32_t since) const {
    std::atomic_thread_fence(std::memory_order_acquire);  // The reads to be validated come first.
    return version(probe) == since;
  }

  SlabId segmentOf(uint32_t fingerprint) const {
    const uint32_t depth = viewedState_.depth;
    return viewedDirectory_[(1U << depth) + (fingerprint >> (kFingerprintBits - depth))];
  }

  [[gnu::always_inline]] void prefetchBuckets(Probe probe) const {
    Slot* slots = slotsOf(segmentOf(probe.fingerprint));
    prefetch(slots + size_t{probe.bucket} * kBucketSlots);
    prefetch(slots + size_t{otherBucket(probe)} * kBucketSlots);
  }

  // Most keys are in their first bucket.
  void prefetchFirstBucket(Probe probe) const {
    prefetch(slotsOf(segmentOf(probe.fingerprint)) + size_t{probe.bucket} * kBucketSlots);
  }

  // The first slot with the probe's fingerprint whose handle `accept` takes. A look ahead is
  // followed by a real search, which pays the emulated latency for both.
  template <bool kLooksAhead = false, typename Accept>
  Slot* find(Probe probe, Accept&& accept) const {
    const SlabId segment = segmentOf(probe.fingerprint);
    if (!segment) [[unlikely]]
      return nullptr;
    Slot* slots = slotsOf(segment);
    if (!kLooksAhead)
      map_.emulateAccess(segment.tier(), slots + size_t{probe.bucket} * kBucketSlots);
    for (uint32_t bucket = probe.bucket;; bucket = otherBucket(probe)) {
      Slot* first = slots + size_t{bucket} * kBucketSlots;
      for (uint32_t matches = matchFingerprint(first, probe.fingerprint); matches != 0;
           matches &= matches - 1) {
        Slot* slot = first + std::countr_zero(matches);
        const uint64_t word = *slot;
        if (word != 0 && fingerprintOf(word) == probe.fingerprint && accept(Handle::fromWord(word)))
          return slot;
      }
      if (bucket != probe.bucket) return nullptr;
    }
  }

  // Lists, once each, the probes of the segment that holds `fromFingerprint`, from that fingerprint
  // on. Returns the fingerprint to go on from; kFingerprintCount at the end. Fingerprints keep
  // their order through splits and merges.
  uint32_t listProbes(uint32_t fromFingerprint, std::vector<Probe>& probes) const;

  bool isSparse(uint64_t entries) const {
    return viewedState_.segments > 1 &&
           entries * 4 < uint64_t{viewedState_.segments} * segmentSlots();
  }

  Span spanOf(uint32_t fingerprint) const;
  uint32_t segmentCount() const { return viewedState_.segments; }
  uint32_t segmentSlots() const { return (bucketMask_ + 1) * kBucketSlots; }
  Slot* slotsOf(SlabId segment) const { return reinterpret_cast<Slot*>(map_.address(segment)); }
  static uint32_t fingerprintOf(uint64_t word) { return word >> Handle::kBits; }

 protected:
  uint32_t otherBucket(Probe probe) const {
    return probe.bucket ^ (((probe.fingerprint * 0x9e3779b1U) >> 20 | 1) & bucketMask_);
  }

  // A bit for each slot of a bucket that has the fingerprint.
  static uint32_t matchFingerprint(const Slot* bucket, uint32_t fingerprint) {
#if defined(__SSE2__)
    const auto* pairs = reinterpret_cast<const float*>(bucket);
    const __m128i wanted = _mm_set1_epi32(static_cast<int>(fingerprint));
    const auto matchFour = [&](const float* four) {
      const __m128 highHalves = _mm_shuffle_ps(_mm_load_ps(four), _mm_load_ps(four + 4), 0xdd);
      const __m128i fingerprints = _mm_srli_epi32(_mm_castps_si128(highHalves), Handle::kBits - 32);
      return _mm_movemask_ps(_mm_castsi128_ps(_mm_cmpeq_epi32(fingerprints, wanted)));
    };
    return matchFour(pairs) | matchFour(pairs + 8) << 4;
#else
    uint32_t matches = 0;
    for (uint32_t slot = 0; slot < kBucketSlots; slot++) {
      matches |= static_cast<uint32_t>(fingerprintOf(bucket[slot]) == fingerprint) << slot;
    }
    return matches;
#endif
  }

  const SlabMap& map_;
  const IndexState& viewedState_;
  const Published<SlabId>* viewedDirectory_;
  uint32_t bucketMask_;
  uint32_t versionMask_;
};

}  // namespace tiercache
