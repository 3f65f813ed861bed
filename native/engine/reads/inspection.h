// Looks at entries for the command line. It reads as a Reader does, but leaves no trace at all:
// it neither wakes an idle tenant nor removes what has expired.
#pragma once

#include "engine/reads/reader.h"

namespace tiercache {

struct EntryInfo {
  uint64_t deadline;
  uint32_t valueBytes;  // Before any compression.
  uint32_t keyBytes;
  uint32_t hits;
  Tier tier;
};

struct InspectedEntry {
  EntryInfo info;
  ValueType type;
  std::vector<uint8_t> tags;
  std::vector<uint8_t> value;
};

// All as of one moment. Finds an entry that is kept past its deadline too.
std::optional<InspectedEntry> inspectEntry(const Reader& reader, PoolId tenant, const Key& key);

// Walks as Reader::scanKeys does.
uint32_t inspectKeys(const Reader& reader, PoolId tenant, Bytes prefix, uint32_t cursor,
                     const std::function<void(Bytes key, const EntryInfo&)>& visit);

}  // namespace tiercache
