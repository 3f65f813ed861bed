#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

namespace tiercache::os {

// Owns a file descriptor.
class File {
 public:
  File() = default;
  explicit File(int descriptor) : descriptor_(descriptor) {}
  File(File&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)) {}
  File& operator=(File&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~File();

  int descriptor() const { return descriptor_; }
  explicit operator bool() const { return descriptor_ >= 0; }

 private:
  int descriptor_ = -1;
};

// Memory that can be passed to other processes. Unlike /dev/shm it has no limit and no leftovers.
File createSharedMemory(uint64_t bytes);

struct DaxDevice {
  uint64_t bytes;      // A multiple of the alignment.
  uint64_t alignment;  // The kernel refuses a mapping unless both its ends lie on a multiple.
};

struct TierFile {
  File file;
  std::optional<DaxDevice> device;  // Null for a scratch file.
};

// Opens the DAX device at `path`, or else creates a scratch file there and unlinks it at once, so
// that nothing is left behind however the process ends. Refuses anything else that exists.
TierFile openTierFile(const std::string& path);

}  // namespace tiercache::os
