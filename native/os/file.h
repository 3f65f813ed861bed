#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "os/error.h"

namespace tiercache::os {

// Owns a file descriptor or, on Windows, a handle.
class File {
 public:
  File() = default;
  explicit File(int descriptor, uint64_t label = 0) : descriptor_(descriptor), label_(label) {}
  File(File&& other) noexcept { *this = std::move(other); }
  File& operator=(File&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    std::swap(label_, other.label_);
    return *this;
  }
  ~File();

  int descriptor() const { return descriptor_; }
  explicit operator bool() const { return descriptor_ != -1; }

  // What other processes open it by, on a system that does not pass descriptors.
  uint64_t label() const { return label_; }

 private:
  int descriptor_ = -1;
  uint64_t label_ = 0;
};

// Memory that can be passed to other processes, and that ends with the last of them.
File createSharedMemory(uint64_t bytes);

struct TierFile {
  File file;
  uint64_t mostBytes = UINT64_MAX;
  // Zero for a scratch file. A device can be mapped only from one multiple of it to another.
  uint64_t deviceAlignment = 0;
};

// Opens the DAX device at `path`, or else creates a scratch file for at least `bytes` there, of
// which nothing is left however the process ends. Refuses anything else that exists.
TierFile openTierFile(const std::string& path, uint64_t bytes);

[[noreturn]] inline void refuseTierFile(const std::string& path, const std::string& reason) {
  throw Error("FILE", "Cannot use \"" + path + "\" as slow.file: " + reason +
                          ". Name a new file in a writable folder, or a free DAX device.");
}

inline constexpr const char* kFileExists = "it exists, and is never overwritten";

}  // namespace tiercache::os
