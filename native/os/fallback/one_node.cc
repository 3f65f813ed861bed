#include <algorithm>
#include <cerrno>

#include "os/numa.h"

namespace tiercache::os {

NumaSupport probeNuma() {
  return {.library = true, .bindError = 0, .currentNode = 0};
}

int placeOnNodes(const Mapping& /*mapping*/, NodePolicy /*policy*/, std::span<const int> nodes) {
  return std::all_of(nodes.begin(), nodes.end(), [](int node) { return node == 0; }) ? 0 : EINVAL;
}

int nodeOfAddress(const void* /*address*/) {
  return 0;
}

// What was touched is taken to be in memory still.
std::map<int, uint64_t> residentBytesByNode(const Mapping& mapping, uint64_t bytes) {
  if (bytes == 0) return {};
  return {{0, std::min(bytes, mapping.length())}};
}

}  // namespace tiercache::os
