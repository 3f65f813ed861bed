// An entry as a snapshot holds it. This is a stored format: see docs/internals/snapshot-format.md.
#pragma once

#include <vector>

#include "engine/entries/entry.h"

namespace tiercache {

struct SavedEntry {
  static constexpr size_t kRanks = 256;

  uint16_t tenant = 0;  // Its position in the file's list.
  ValueType type{};
  uint8_t rank = 0;  // The higher, the hotter.
  uint8_t hits = 0;
  double expiresAt = 0;  // Unix milliseconds; zero: never.
  float cost = 0;        // Zero: none.
  double graceMillis = 0;
  Bytes tags;
  Bytes key;
  Bytes value;

  // Appends all but tags, key and value, and returns where they go, in that order.
  uint8_t* append(std::vector<uint8_t>& block, uint32_t tagBytes, uint32_t keyBytes,
                  uint32_t valueBytes) const;

  // Takes the first entry off `block`. Throws unless it is well formed.
  static SavedEntry take(Bytes& block, size_t tenants);
};

}  // namespace tiercache
