#pragma once

#include "engine/reads/reader.h"

namespace tiercache {

// Fills `block` with the saved form of some live entries of `tenants`, taking no lock. The
// cursors are those of Reader::scan.
uint32_t saveBlock(const CacheView& cache, const Reader& reader, std::span<const PoolId> tenants,
                   uint32_t cursor, double unixMillis, std::vector<uint8_t>& block);

}  // namespace tiercache
