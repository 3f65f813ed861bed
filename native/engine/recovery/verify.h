#pragma once

#include "engine/records.h"

namespace tiercache {

// Checks every invariant, and throws an Error that names the first broken one. Needs the write
// lock.
void verify(Core& core);

}  // namespace tiercache
