// Binds memory to NUMA nodes. libnuma is loaded on first use, so one binary also runs where it is
// not installed. Every function is thread-safe, prints nothing and throws nothing.
#pragma once

#include <cstddef>

namespace tiercache::os {

struct NumaSupport {
  bool library;     // libnuma could be loaded
  int bindError;    // errno of a trial mbind: 0 if it works, ELIBACC without the library
  int currentNode;  // of the CPU this thread runs on, or -1
};

NumaSupport probeNuma();

// Makes every page of the range come from `node` and no other. Returns 0 or an errno.
// Requires a page-aligned mapping that is still untouched: pages that exist are not moved.
int bindToNode(void* address, size_t length, int node);

// The kernel's word on where a touched page is, or -1 if it will not say.
int nodeOfAddress(const void* address);

}  // namespace tiercache::os
