#include "os/numa.h"

#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <random>

#include "os/unix/unix.h"

namespace tiercache::os {
namespace {

// The kernel's numbers, from mbind(2) and get_mempolicy(2).
constexpr int kPolicyPreferred = 1;
constexpr int kPolicyBind = 2;
constexpr int kPolicyInterleave = 3;
constexpr unsigned kFailOnMisplacedPages = 1;
constexpr unsigned kAskForNode = 1;
constexpr unsigned kAskAboutAddress = 2;

using MaskWord = unsigned long;
constexpr int kMaxNodes = 1024;
constexpr int kWordBits = sizeof(MaskWord) * CHAR_BIT;

// Only libnuma's bare system call: its numa_* functions print on failure and hide the error.
struct Library {
  long (*mbind)(void*, unsigned long, int, const MaskWord*, unsigned long, unsigned) = nullptr;

  explicit operator bool() const { return mbind != nullptr; }
};

// Never unloaded: a mover may be inside it while the process exits.
Library load() {
  void* handle = dlopen("libnuma.so.1", RTLD_NOW | RTLD_LOCAL);
  if (handle == nullptr) return {};
  return {reinterpret_cast<decltype(Library::mbind)>(dlsym(handle, "mbind"))};
}

const Library& library() {
  static const Library loaded = load();
  return loaded;
}

// Names no node, so the answer is about the call alone, whatever the cpuset allows.
int tryBinding() {
  if (!library()) return ELIBACC;
  const size_t length = pageBytes();
  void* page = mmap(nullptr, length, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (page == MAP_FAILED) return errno;
  const int error = library().mbind(page, length, kPolicyPreferred, nullptr, 0, 0) == 0 ? 0 : errno;
  munmap(page, length);
  return error;
}

int currentNode() {
  unsigned node = 0;
  return syscall(SYS_getcpu, nullptr, &node, nullptr) == 0 ? static_cast<int>(node) : -1;
}

int modeOf(NodePolicy policy) {
  if (policy == NodePolicy::Strict) return kPolicyBind;
  return policy == NodePolicy::Preferred ? kPolicyPreferred : kPolicyInterleave;
}

// For shared memory and files, mincore answers from the file, and not from this process's tables.
bool isResident(const Mapping& mapping, uint64_t offset) {
  unsigned char state = 0;
  return mapping.backing() == Backing::Device ||
         (mincore(mapping.data() + offset, 1, &state) == 0 && (state & 1) != 0);
}

}  // namespace

NumaSupport probeNuma() {
  return {static_cast<bool>(library()), tryBinding(), currentNode()};
}

int placeOnNodes(const Mapping& mapping, NodePolicy policy, std::span<const int> nodes) {
  if (!library()) return ELIBACC;
  std::array<MaskWord, kMaxNodes / kWordBits> mask{};
  for (const int node : nodes) {
    if (node < 0 || node >= kMaxNodes) return EINVAL;
    mask[node / kWordBits] |= MaskWord{1} << (node % kWordBits);
  }
  // The kernel reads one bit fewer than it is told.
  const long status = library().mbind(mapping.data(), mapping.length(), modeOf(policy), mask.data(),
                                      kMaxNodes + 1, kFailOnMisplacedPages);
  return status == 0 ? 0 : errno;
}

// Not move_pages, which Docker blocks even with CAP_SYS_NICE, and which does not see the pages
// that only other processes have mapped.
int nodeOfAddress(const void* address) {
  int node = -1;
  const long status = syscall(SYS_get_mempolicy, &node, nullptr, 0UL, address,
                              static_cast<unsigned long>(kAskForNode | kAskAboutAddress));
  return status == 0 ? node : -1;
}

// One page stands for each of some equal stretches. It is drawn at random, because a fixed stride
// can fall in step with a spread mapping and see only one node.
std::map<int, uint64_t> residentBytesByNode(const Mapping& mapping, uint64_t bytes) {
  constexpr uint64_t kMostSamples = 2048;
  const uint64_t page = pageBytes();
  const uint64_t pages = (std::min(bytes, mapping.length()) + page - 1) / page;
  const uint64_t samples = std::min(pages, kMostSamples);
  // The same draws each time, so that the figures of an unchanged cache stand still.
  std::mt19937_64 random(pages);
  std::map<int, uint64_t> resident;
  for (uint64_t sample = 0; sample < samples; sample++) {
    const uint64_t first = pages * sample / samples;
    const uint64_t count = pages * (sample + 1) / samples - first;
    const uint64_t offset = (first + random() % count) * page;
    // Asking for the node of an absent page would create it.
    if (isResident(mapping, offset))
      resident[nodeOfAddress(mapping.data() + offset)] += count * page;
  }
  return resident;
}

}  // namespace tiercache::os
