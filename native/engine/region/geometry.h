// The sizes and counts that a cache is given when it is created, and keeps.
#pragma once

#include "engine/config.h"

namespace tiercache {

uint32_t chooseSlabBytes(const CacheConfig& config);
uint32_t chooseShardCount(const CacheConfig& config);
uint32_t chooseMostMovers(const CacheConfig& config);
uint32_t chooseDictionaryBytes(const CacheConfig& config);
uint32_t chooseSampleSlots(const CacheConfig& config);
uint32_t chooseDescriptionRoom(const CacheConfig& config);

}  // namespace tiercache
