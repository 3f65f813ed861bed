// Places memory on NUMA nodes, and finds where it is. On Linux libnuma is loaded on first use, so
// one binary also runs where it is not installed. Other systems have node 0 and no other. Every
// function is thread-safe and prints nothing.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <span>

#include "os/mapping.h"

namespace tiercache::os {

struct NumaSupport {
  bool library;     // libnuma could be loaded
  int bindError;    // errno of a trial mbind: 0 if it works, ELIBACC without the library
  int currentNode;  // of the CPU this thread runs on, or -1
};

NumaSupport probeNuma();

enum class NodePolicy : uint8_t {
  Strict,     // When the node is full, the kernel kills a process.
  Preferred,  // When the node is full, pages come from another.
  Spread,     // Pages come from the nodes in turn, and a full one is passed over.
};

// Says where the pages of a mapping are to come from. Returns 0 or an errno.
// Requires a mapping that is still untouched: pages that exist are not moved.
int placeOnNodes(const Mapping& mapping, NodePolicy policy, std::span<const int> nodes);

// The kernel's word on where a touched page is, or -1 if it will not say.
int nodeOfAddress(const void* address);

// How much of the first `bytes` of a mapping is in memory on each node, whichever process touched
// it. Node -1 has what the kernel will not locate. Absent pages stay absent. It looks at no more
// than 2,048 pages, so above that many the figures are estimates.
std::map<int, uint64_t> residentBytesByNode(const Mapping& mapping, uint64_t bytes);

}  // namespace tiercache::os
