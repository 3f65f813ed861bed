#pragma once

#include "engine/entries/entry_store.h"

namespace tiercache {

// Checks every invariant, and throws an Error that names the first broken one. Needs the write
// lock.
void verify(Core& core);

}  // namespace tiercache
