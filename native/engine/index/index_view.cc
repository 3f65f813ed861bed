#include "engine/index/index_view.h"

#include <algorithm>

namespace tiercache {

IndexView::Span IndexView::spanOf(uint32_t fingerprint) const {
  const uint32_t depth = viewedState_.depth;
  const Published<SlabId>* directory = viewedDirectory_ + (1U << depth);
  const uint32_t position = fingerprint >> (kFingerprintBits - depth);
  const SlabId segment = directory[position];
  uint32_t width = 1;
  while (width < 1U << depth && directory[position ^ width].get() == segment) width *= 2;
  const uint32_t fingerprints = width << (kFingerprintBits - depth);
  return {segment, fingerprint & ~(fingerprints - 1),
          (fingerprint & ~(fingerprints - 1)) + fingerprints};
}

uint32_t IndexView::listProbes(uint32_t fromFingerprint, std::vector<Probe>& probes) const {
  [[maybe_unused]] const OptimisticScope optimistic;
  for (;;) {
    const uint32_t epoch = viewedState_.epoch;
    const Span span = spanOf(fromFingerprint);
    probes.clear();
    if (!span.segment) return kFingerprintCount;
    const uint32_t shuffles = map_[span.segment].shuffles;
    map_.emulateAccess(span.segment);
    const Slot* slots = slotsOf(span.segment);
    for (uint32_t position = 0; position < segmentSlots(); position++) {
      const uint64_t word = slots[position];
      const Probe probe{fingerprintOf(word), position / kBucketSlots};
      if (word == 0 || probe.fingerprint < fromFingerprint ||
          probe.fingerprint >= span.endFingerprint)
        continue;
      probes.push_back({probe.fingerprint, std::min(probe.bucket, otherBucket(probe))});
    }
    if (viewedState_.epoch != epoch || map_[span.segment].shuffles != shuffles) continue;

    std::sort(probes.begin(), probes.end());
    probes.erase(std::unique(probes.begin(), probes.end()), probes.end());
    return span.endFingerprint;
  }
}

}  // namespace tiercache
