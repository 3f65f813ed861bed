// How processes that give one name come to hold the same memory, with no daemon.
//
// Whoever claims the name founds the cache. Those who come later are given the memory together with
// a share in the claim, so the system frees both when the last holder is gone, however it goes.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "os/file.h"

namespace tiercache::os {

// Holds a name for as long as any process has these open.
using Claim = std::vector<File>;

// Empty if the name is held already. Each user and each container has names of its own.
Claim claimName(const std::string& address);

struct Meeting {
  Claim claim;
  std::vector<File> files;  // Empty for the founder.
};

// Null when nobody holds `address` and `mayFound` is false. Throws if its holders belong to another
// user, have another `layout`, or live in namespaces where locks or clocks would differ.
std::optional<Meeting> meet(const std::string& address, uint64_t layout, bool mayFound);

// Offers `files`, which must outlive it, to newcomers of the same user.
class MappingServer {
 public:
  MappingServer(Claim claim, uint64_t layout, std::span<const File* const> files);
  MappingServer(const MappingServer&) = delete;
  ~MappingServer();

 private:
  struct State;

  std::unique_ptr<State> state_;
};

// What the implementations share.

inline constexpr size_t kMostSharedFiles = 8;
inline constexpr uint64_t kMeetingPatienceMicros = 10'000'000;

[[noreturn]] inline void refuseName(const std::string& reason) {
  throw Error("SHARING", "Cannot open the named cache: " + reason + ".");
}

[[noreturn]] inline void refuseSilence() {
  refuseName("none of its holders answered in 10 s. Are they all stopped, or in a debugger");
}

[[noreturn]] inline void refuseOtherRelease() {
  throw Error("MISMATCH",
              "The named cache is held by a version of tiercache with another memory layout. "
              "Stop its processes first, or choose another name.");
}

inline void checkLayout(uint64_t theirs, uint64_t ours) {
  if (theirs != ours) refuseOtherRelease();
}

}  // namespace tiercache::os
