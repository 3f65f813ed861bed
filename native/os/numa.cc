#include "os/numa.h"

#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>

namespace tiercache::os {
namespace {

// The kernel's numbers, from mbind(2) and get_mempolicy(2).
constexpr int kPolicyPreferred = 1;
constexpr int kPolicyBind = 2;
constexpr unsigned kFailOnMisplacedPages = 1;
constexpr unsigned kAskForNode = 1;
constexpr unsigned kAskAboutAddress = 2;

using MaskWord = unsigned long;
constexpr int kMaxNodes = 1024;
constexpr int kWordBits = sizeof(MaskWord) * CHAR_BIT;

// Only libnuma's bare system calls: its numa_* functions print on failure and hide the error.
struct Library {
  long (*mbind)(void*, unsigned long, int, const MaskWord*, unsigned long, unsigned) = nullptr;
  long (*getPolicy)(int*, MaskWord*, unsigned long, const void*, unsigned) = nullptr;

  explicit operator bool() const { return mbind != nullptr && getPolicy != nullptr; }
};

// Never unloaded: a mover may be inside it while the process exits.
Library load() {
  void* handle = dlopen("libnuma.so.1", RTLD_NOW | RTLD_LOCAL);
  if (handle == nullptr) return {};
  return {reinterpret_cast<decltype(Library::mbind)>(dlsym(handle, "mbind")),
          reinterpret_cast<decltype(Library::getPolicy)>(dlsym(handle, "get_mempolicy"))};
}

const Library& library() {
  static const Library loaded = load();
  return loaded;
}

// Names no node, so the answer is about the call alone, whatever the cpuset allows.
int tryBinding() {
  if (!library()) return ELIBACC;
  const auto length = static_cast<size_t>(sysconf(_SC_PAGESIZE));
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

}  // namespace

NumaSupport probeNuma() {
  return {static_cast<bool>(library()), tryBinding(), currentNode()};
}

int bindToNode(void* address, size_t length, int node) {
  if (node < 0 || node >= kMaxNodes) return EINVAL;
  if (!library()) return ELIBACC;
  std::array<MaskWord, kMaxNodes / kWordBits> mask{};
  mask[node / kWordBits] = MaskWord{1} << (node % kWordBits);
  // The kernel reads one bit fewer than it is told.
  const long status = library().mbind(address, length, kPolicyBind, mask.data(), kMaxNodes + 1,
                                      kFailOnMisplacedPages);
  return status == 0 ? 0 : errno;
}

// Not move_pages, which Docker blocks even with CAP_SYS_NICE.
int nodeOfAddress(const void* address) {
  if (!library()) return -1;
  int node = -1;
  const long status =
      library().getPolicy(&node, nullptr, 0, address, kAskForNode | kAskAboutAddress);
  return status == 0 ? node : -1;
}

}  // namespace tiercache::os
