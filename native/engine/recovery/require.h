#pragma once

#include "os/error.h"

namespace tiercache {

inline void require(bool holds, const char* invariant) {
  if (!holds) throw Error("CORRUPT", std::string("An invariant is broken: ") + invariant + ".");
}

}  // namespace tiercache
