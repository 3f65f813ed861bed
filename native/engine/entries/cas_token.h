#pragma once

#include "engine/entries/cache_view.h"

namespace tiercache {

// A CAS token tells whether a key still has the value that was read. An equal value counts as
// unchanged, so the token is a hash of the value. A chained value would take long to hash, so its
// serial is used instead if it has one. Compression changes which entries have one.
using CasToken = uint64_t;

inline constexpr CasToken kAbsent = 0;

inline bool usesSerialAsCasToken(const CacheView& cache, EntryHeader header) {
  return !cache.compresses(kSlow) && header.chained && header.hasSerial();
}

inline CasToken casTokenOf(ValueType type, Bytes value, uint64_t seed) {
  return hashBytes(value, seed + static_cast<uint64_t>(type)) | 1;
}

}  // namespace tiercache
