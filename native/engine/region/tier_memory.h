// Gets a new cache its memory from the system, on the nodes that the configuration asks for.
#pragma once

#include "engine/config.h"
#include "memory/handle.h"
#include "os/cache_file.h"

namespace tiercache {

// What a tier was given. It is kept in the region, for the processes that attach.
struct TierMemory {
  int32_t node = -1;   // Required or preferred. -1: unbound, or spread over several.
  uint64_t reach = 0;  // The largest size that the mapping has addresses for.
  uint64_t alignment = os::kHugePage;
  os::Backing backing = os::Backing::Private;
};

// In a CacheFile, each tier is the part of its own number.
inline constexpr size_t kControlPart = 2;

// Fills in `memory`. Throws when the size or the node cannot be had.
os::Mapping mapTier(Tier tier, const CacheConfig& config, TierMemory& memory, os::CacheFile* file);

// Maps a tier that another process made.
os::Mapping remapTier(const TierMemory& memory, os::File file);

// The mapping for the header and the tables, which lies where the fast tier does.
os::Mapping mapControl(const CacheConfig& config, uint64_t bytes, os::CacheFile* file);

}  // namespace tiercache
