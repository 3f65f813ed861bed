#pragma once

#include "engine/entries/core.h"

namespace tiercache {

// Makes the cache whole after the holder of the write lock died. The caller now holds it.
//
// An entry takes effect with one store to the index, so the index is true at every instant, and
// the rest is derived from it again: live slots, pools, free slabs and counts. No log is kept, so
// writes pay nothing for this. It reads no entry but the heads of chains, allocates nothing, and
// can itself be cut short and begun again. Policies lose their notes.
void repair(Core& core);

}  // namespace tiercache
