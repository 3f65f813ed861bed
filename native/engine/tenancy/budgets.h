#pragma once

#include <vector>

#include "engine/entries/cache_view.h"

namespace tiercache {

// Each pool's budget, by number: the modeller's or a fixed one, or else an equal share.
std::vector<uint64_t> budgetsOf(const CacheView& cache);

}  // namespace tiercache
