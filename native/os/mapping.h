#pragma once

#include <cstdint>

#include "os/file.h"

namespace tiercache::os {

inline constexpr uint64_t kHugePage = 2 << 20;

enum class Backing : uint8_t { Private, SharedMemory, ScratchFile, Device };

// A range of addresses, aligned to a huge page, that takes memory only where it is touched. It is
// reserved for the largest size it may reach, so that it never moves under a reader.
class Mapping {
 public:
  Mapping() = default;
  // `file` is empty for private memory. Both ends lie on a multiple of `alignment`, a power of two.
  // Throws when the addresses cannot be had.
  Mapping(Backing backing, File file, uint64_t length, uint64_t alignment = kHugePage);
  Mapping(Mapping&& other) noexcept { *this = std::move(other); }
  Mapping& operator=(Mapping&& other) noexcept;
  ~Mapping();

  Backing backing() const { return backing_; }
  uint8_t* data() const { return data_; }
  uint64_t length() const { return length_; }
  const File& file() const { return file_; }
  File takeFile() { return std::move(file_); }

  // Asks for huge pages in the first `bytes`, where a whole one fits. It holds for this process.
  void advise(uint64_t bytes);

  // Also reserves disk space now, in place of a SIGBUS later.
  void prepare(uint64_t bytes);

  // Takes a range's memory now, on kernels from 5.14.
  void populate(uint64_t from, uint64_t to);

  // Gives a range's memory back to the system. It stays readable.
  void release(uint64_t from, uint64_t to);

 private:
  Backing backing_ = Backing::Private;
  File file_;
  uint8_t* data_ = nullptr;
  uint64_t length_ = 0;
};

uint64_t physicalMemory();

// False under `ulimit -v`, `ulimit -f` or strict overcommit, where untouched addresses are not
// free.
bool addressesAreFree();

uint64_t randomSeed();

}  // namespace tiercache::os
