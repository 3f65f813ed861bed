#pragma once

#include "engine/entries/cache_view.h"

namespace tiercache {

// A stamp tells whether a key still has the value that was read. An equal value counts as
// unchanged, so the stamp is a hash of the value. A chained value would take long to hash, so its
// serial is used instead if it has one. Compression changes which entries have one.
using Stamp = uint64_t;

inline constexpr Stamp kAbsent = 0;

inline bool isStampedBySerial(const CacheView& cache, Shape shape) {
  return !cache.compresses(kSlow) && shape.chained && shape.hasSerial();
}

inline Stamp stampOf(ValueType type, Bytes value, uint64_t seed) {
  return hashBytes(value, seed + static_cast<uint64_t>(type)) | 1;
}

}  // namespace tiercache
