#pragma once

#include "engine/entries/entry.h"

namespace tiercache {

// Tells whether a key still has the value that was read. An equal value is as good as the same
// write, so it is a hash. Only a chained value, which would take long to hash, goes by its serial
// where it has one.
using Stamp = uint64_t;

inline constexpr Stamp kAbsent = 0;

inline bool isStampedBySerial(Shape shape) {
  return shape.chained && shape.hasSerial();
}

inline Stamp stampOf(ValueType type, Bytes value, uint64_t seed) {
  return hashBytes(value, seed + static_cast<uint64_t>(type)) | 1;
}

}  // namespace tiercache
