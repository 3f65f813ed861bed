#include "engine/region/tier_memory.h"

#include <algorithm>

#include "os/error.h"
#include "os/numa.h"
#include "os/system.h"

namespace tiercache {
namespace {

os::Mapping mapMemory(const CacheConfig& config, uint64_t bytes, os::CacheFile* file, size_t part) {
  if (file != nullptr) return file->addPart(part, bytes);
  if (config.address.empty()) return {os::Backing::Private, {}, bytes};
  return {os::Backing::SharedMemory, os::createSharedMemory(bytes), bytes};
}

// Returns the one node that the mapping now takes its pages from, or -1. Binding is strict only for
// a node that the user named, since a node that was chosen automatically may be full by the time a
// page is touched.
int applyNumaPolicy(const os::Mapping& mapping, const TierConfig& config,
                    const os::CacheFile* file) {
  // For a file on a disk, the system would accept a policy and ignore it.
  if (file != nullptr && !file->isInMemory()) {
    if (!config.nodeIsRequired) return -1;
    throw Error("NUMA",
                "Memory can be bound to a node only if `directory` is on a tmpfs. Move it there, "
                "or leave out `node`.");
  }
  if (config.node < 0) {
    if (!config.spreadOver.empty())
      os::placeOnNodes(mapping, os::NodePolicy::Spread, config.spreadOver);
    return -1;
  }
  const auto policy = config.nodeIsRequired ? os::NodePolicy::Strict : os::NodePolicy::Preferred;
  const int status = os::placeOnNodes(mapping, policy, {&config.node, 1});
  if (status == 0) return config.node;
  if (!config.nodeIsRequired) return -1;
  throw Error("NUMA", "Cannot bind memory to node " + std::to_string(config.node) + ": " +
                          describeErrno(status) + ". Leave out `node`, or run `tiercache doctor`.");
}

}  // namespace

os::Mapping mapTier(Tier tier, const CacheConfig& config, TierMemory& memory, os::CacheFile* file) {
  const TierConfig& wanted = config.tiers[tier];
  if (wanted.bytes < kMinTierBytes || wanted.bytes > Handle::kMaxTierBytes) {
    throw Error("INVALID_SIZE",
                "A tier of " + std::to_string(wanted.bytes) + " bytes is not possible: give from " +
                    std::to_string(kMinTierBytes) + " to " + std::to_string(Handle::kMaxTierBytes),
                Error::Kind::Range);
  }
  uint64_t reach = wanted.bytes;
  if (config.mayGrow && os::addressesAreFree()) {
    reach = std::min(std::max(4 * reach, os::physicalMemory()), Handle::kMaxTierBytes);
  }

  os::Mapping mapping;
  os::Backing& backing = memory.backing;
  if (tier == kSlow && !config.slowFile.empty()) {
    os::TierFile opened = os::openTierFile(config.slowFile, wanted.bytes);
    const bool isDevice = opened.deviceAlignment != 0;
    backing = isDevice ? os::Backing::Device : os::Backing::ScratchFile;
    if (isDevice) memory.alignment = opened.deviceAlignment;
    reach = std::min(reach, opened.mostBytes);
    if (reach < wanted.bytes) {
      throw Error("FILE", "The device " + config.slowFile + " holds " + std::to_string(reach) +
                              " bytes, not " + std::to_string(wanted.bytes) + ". Ask for less.");
    }
    mapping = os::Mapping(backing, std::move(opened.file), reach, memory.alignment);
  } else {
    mapping = mapMemory(config, reach, file, tier);
    backing = mapping.backing();
    // The NUMA policy must be set before any page is touched, or that page may land on any node.
    memory.node = applyNumaPolicy(mapping, wanted, file);
  }
  memory.reach = reach;
  return mapping;
}

os::Mapping remapTier(const TierMemory& memory, os::File file) {
  return {memory.backing, std::move(file), memory.reach, memory.alignment};
}

os::Mapping mapControl(const CacheConfig& config, uint64_t bytes, os::CacheFile* file) {
  os::Mapping mapping = mapMemory(config, bytes, file, kControlPart);
  applyNumaPolicy(mapping, config.tiers[kFast], file);
  return mapping;
}

}  // namespace tiercache
