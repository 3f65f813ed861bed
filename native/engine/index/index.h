#pragma once

#include "engine/index/index_view.h"
#include "memory/slabs.h"
#include "os/cache_file.h"

namespace tiercache {

// Adds to IndexView the operations that change a shard's index. They need the shard's lock.
class Index : public IndexView {
 public:
  // Returns a depth that suffices even if every slab of the cache is a segment of one shard.
  static constexpr uint32_t maxDepthFor(uint64_t slabs) {
    return std::min<uint32_t>(std::bit_width(slabs) + 1, 21);
  }

  // The directory of depth d starts at position 2^d, so doubling it leaves the old directory intact
  // for readers that are still in it.
  static constexpr size_t directoryLength(uint32_t maxDepth) { return size_t{2} << maxDepth; }

  Index(Slabs& slabs, IndexState& state, Published<SlabId>* directory, uint32_t shardCount,
        uint32_t maxDepth, const os::CacheFile* file)
      : IndexView(slabs, state, directory, shardCount),
        slabs_(slabs),
        state_(state),
        directory_(directory),
        maxDepth_(maxDepth),
        file_(file) {}

  void setMayHoldGarbage(bool may) {
    if (state_.mayHoldGarbage != may) state_.mayHoldGarbage = may;
  }

  // An empty slot for the probe, or null when its segment is full or missing.
  Slot* vacancy(Probe probe);

  // Fills, redirects or (with no handle) empties a slot, and invalidates reads of what it held.
  void publish(Slot& slot, uint32_t fingerprint, Handle handle) {
    const bool wasEmpty = slot == 0;
    const auto store = [&] {
      slot = handle ? uint64_t{fingerprint} << Handle::kBits | handle.bits() : 0;
    };
    wasEmpty ? store() : change(fingerprint, store);
    if (wasEmpty || !handle) slabs_[segmentOf(fingerprint)].used += wasEmpty ? 1 : -1;
  }

  // `act` changes what readers of the fingerprint find, and must not throw.
  template <typename Act>
  void change(uint32_t fingerprint, Act&& act) {
    Published<uint32_t>& word = state_.versions[fingerprint & versionMask_];
    const uint32_t before = word;
    word = before + 1;
    act();
    word = before + 2;
    std::atomic_thread_fence(std::memory_order_release);  // Reuse of the memory comes after.
  }

  // The same for all fingerprints.
  template <typename Act>
  void changeAll(Act&& act) {
    const std::span words = std::span(state_.versions).first(versionMask_ + 1);
    Published<uint32_t>::addToEach(words, 1);
    act();
    Published<uint32_t>::addToEach(words, 1);
  }

  void invalidate(uint32_t fingerprint) {
    state_.versions[fingerprint & versionMask_] += 2;
    std::atomic_thread_fence(std::memory_order_release);  // Reuse of the memory comes after.
  }

  Slot& firstSlot(Probe probe) const {
    return slotsOf(segmentOf(probe.fingerprint))[size_t{probe.bucket} * kBucketSlots];
  }

  bool canGrow(uint32_t fingerprint) const;

  // Splits the fingerprint's segment, or makes the first one.
  void grow(uint32_t fingerprint, SlabId fresh);

  // Frees the last segment, if nothing is in it.
  bool dropIfEmpty();

  // Looks at the next few segments for two to join, and frees a slab if it finds them.
  bool merge();

  // Finishes the directory change that a dead writer began, and invalidates every read in progress.
  // Calls `isFirst` with each handle, and empties the slots for which it returns false, which are
  // duplicates.
  template <typename IsFirst>
  void recover(IsFirst&& isFirst) {
    finishRedirect();
    for (Published<uint32_t>& word : state_.versions) {
      if (word % 2 != 0) word += 1;
    }
    uint32_t segments = 0;
    for (uint32_t fingerprint = 0; fingerprint < kFingerprintCount && segmentOf(fingerprint);
         segments++) {
      const Span span = spanOf(fingerprint);
      Slab& slab = slabs_[span.segment];
      slab.use = SlabUse::Index;
      dropStrays(span);
      for (Slot& slot : std::span(slotsOf(span.segment), segmentSlots())) {
        if (slot == 0 || isFirst(Handle::fromWord(slot))) continue;
        slot = 0;
        slab.used--;
      }
      fingerprint = span.endFingerprint;
    }
    state_.segments = segments;
  }

  // `copy` must hold the same bytes as the segment.
  void replaceSegment(SlabId segment, SlabId copy);

 private:
  static Slot* emptySlot(Slot* slots, uint32_t bucket);
  Slot* emptySlot(Slot* slots, Probe probe) const;
  void split(uint32_t fingerprint, SlabId fresh);
  bool join(const Span& kept, const Span& removed);
  void redirect(const Span& span);
  void finishRedirect();
  void dropStrays(const Span& span);

  Slabs& slabs_;
  IndexState& state_;
  Published<SlabId>* directory_;
  uint32_t maxDepth_;
  const os::CacheFile* file_;  // The region's, if it has one.
};

}  // namespace tiercache
