#include "engine/index/index.h"

#include <algorithm>

namespace tiercache {

Slot* Index::emptySlot(Slot* slots, uint32_t bucket) {
  Slot* first = slots + size_t{bucket} * kBucketSlots;
  for (Slot* slot = first; slot < first + kBucketSlots; slot++) {
    if (*slot == 0) return slot;
  }
  return nullptr;
}

// The first bucket is preferred, so that most hits read one cache line.
Slot* Index::emptySlot(Slot* slots, Probe probe) const {
  Slot* slot = emptySlot(slots, probe.bucket);
  return slot != nullptr ? slot : emptySlot(slots, otherBucket(probe));
}

Slot* Index::vacancy(Probe probe) {
  const SlabId segment = segmentOf(probe.fingerprint);
  if (!segment) return nullptr;
  Slot* slots = slotsOf(segment);
  if (Slot* slot = emptySlot(slots, probe)) return slot;
  if (slabs_[segment].used >= segmentSlots() / 8 * 7) return nullptr;

  for (const uint32_t bucket : {probe.bucket, otherBucket(probe)}) {
    for (uint32_t position = 0; position < kBucketSlots; position++) {
      Slot& slot = slots[bucket * kBucketSlots + position];
      const uint32_t fingerprint = fingerprintOf(slot);
      Slot* alternate = emptySlot(slots, otherBucket({fingerprint, bucket}));
      if (alternate == nullptr) continue;
      // A reader could miss the entry by checking `alternate` before the copy and the old slot
      // after it is cleared. The version changes in between, so such a reader retries.
      *alternate = slot.get();
      invalidate(fingerprint);
      slabs_[segment].shuffles += 1;
      slot = 0;
      return &slot;
    }
  }
  return nullptr;
}

void Index::redirect(const Span& span) {
  const uint32_t shift = kFingerprintBits - state_.depth;
  state_.pendingFirst = (1U << state_.depth) + (span.firstFingerprint >> shift);
  state_.pendingCount = (span.endFingerprint - span.firstFingerprint) >> shift;
  state_.pendingSegment = span.segment;
  finishRedirect();
}

void Index::finishRedirect() {
  const SlabId segment = state_.pendingSegment;
  for (uint32_t position = 0; segment && position < state_.pendingCount; position++) {
    directory_[state_.pendingFirst + position] = segment;
  }
  state_.epoch += 1;
  state_.pendingSegment = SlabId();
  std::atomic_thread_fence(std::memory_order_release);  // Reuse of the old slots comes after.
}

void Index::dropStrays(const Span& span) {
  Slot* slots = slotsOf(span.segment);
  uint32_t kept = 0;
  for (Slot* slot = slots; slot < slots + segmentSlots(); slot++) {
    const uint64_t word = *slot;
    const bool belongs = word != 0 && fingerprintOf(word) - span.firstFingerprint <
                                          span.endFingerprint - span.firstFingerprint;
    *slot = belongs ? word : 0;
    kept += belongs ? 1 : 0;
  }
  slabs_[span.segment].used = kept;
}

bool Index::canGrow(uint32_t fingerprint) const {
  const Span span = spanOf(fingerprint);
  const uint32_t width = span.endFingerprint - span.firstFingerprint;
  if (width <= kFingerprintCount >> maxDepth_) return false;
  const bool doublesDirectory = width == kFingerprintCount >> state_.depth;
  return file_ == nullptr || !doublesDirectory ||
         file_->tryToReserve(directory_, directoryLength(state_.depth + 1) * sizeof(SlabId));
}

void Index::grow(uint32_t fingerprint, SlabId fresh) {
  if (state_.segments != 0) return split(fingerprint, fresh);
  directory_[1] = fresh;
  state_.segments = 1;
}

bool Index::dropIfEmpty() {
  const SlabId segment = segmentOf(0);
  if (state_.segments != 1 || slabs_[segment].used != 0) return false;
  directory_[1] = segment;
  state_.depth = 0;
  directory_[1] = SlabId();
  finishRedirect();
  state_.segments = 0;
  slabs_.release(segment);
  return true;
}

void Index::split(uint32_t fingerprint, SlabId fresh) {
  const Span whole = spanOf(fingerprint);
  const uint32_t length = 1U << state_.depth;
  if (whole.endFingerprint - whole.firstFingerprint == kFingerprintCount / length) {
    for (uint32_t position = 2 * length; position < 4 * length; position++) {
      directory_[position] = directory_[position / 2].get();
    }
    state_.depth += 1;
  }

  const uint32_t middle = (whole.firstFingerprint + whole.endFingerprint) / 2;
  const Span upper{fresh, middle, whole.endFingerprint};
  std::memcpy(slabs_.address(fresh), slabs_.address(whole.segment), slabs_.slabBytes());
  dropStrays(upper);
  redirect(upper);
  dropStrays({whole.segment, whole.firstFingerprint, middle});
  state_.segments += 1;
}

// Readers do not notice the copied slots, because no probe with their fingerprints reaches the kept
// segment until the directory changes.
bool Index::join(const Span& kept, const Span& removed) {
  Slot* target = slotsOf(kept.segment);
  const Slot* source = slotsOf(removed.segment);
  for (uint32_t position = 0; position < segmentSlots(); position++) {
    const uint64_t word = source[position];
    if (word == 0) continue;
    Slot* slot = emptySlot(target, Probe{fingerprintOf(word), position / kBucketSlots});
    if (slot == nullptr) {
      dropStrays(kept);
      return false;
    }
    *slot = word;
  }
  redirect({kept.segment, removed.firstFingerprint, removed.endFingerprint});
  slabs_[kept.segment].used += slabs_[removed.segment].used;
  slabs_.release(removed.segment);
  state_.segments -= 1;
  return true;
}

bool Index::merge() {
  constexpr int kSegmentsTried = 16;
  for (int tried = 0; tried < kSegmentsTried && state_.segments > 1; tried++) {
    const Span span = spanOf(state_.mergeCursor);
    const uint32_t width = span.endFingerprint - span.firstFingerprint;
    const Span buddy = spanOf(span.firstFingerprint ^ width);
    state_.mergeCursor = span.endFingerprint % kFingerprintCount;
    if (buddy.endFingerprint - buddy.firstFingerprint != width) continue;
    if (slabs_[span.segment].used + slabs_[buddy.segment].used > segmentSlots() / 2) continue;
    if (span.segment.tier() == kFast ? join(span, buddy) : join(buddy, span)) return true;
  }
  return false;
}

void Index::replaceSegment(SlabId segment, SlabId copy) {
  // The fingerprint in any used slot gives the segment's span. An empty segment has to be searched
  // for.
  const Slot* slots = slotsOf(segment);
  const Slot* slot =
      std::find_if(slots, slots + segmentSlots() - 1, [](uint64_t word) { return word != 0; });
  Span span = spanOf(fingerprintOf(*slot));
  while (span.segment != segment) span = spanOf(span.endFingerprint % kFingerprintCount);
  slabs_[copy].used = slabs_[segment].used;
  redirect({copy, span.firstFingerprint, span.endFingerprint});
}

}  // namespace tiercache
