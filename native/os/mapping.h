#pragma once

#include <cstdint>

#include "os/file.h"

namespace tiercache::os {

inline constexpr uint64_t kHugePage = 2 << 20;

constexpr uint64_t roundUp(uint64_t value, uint64_t unit) {
  return (value + unit - 1) / unit * unit;
}

uint64_t pageBytes();

enum class Backing : uint8_t { Private, SharedMemory, ScratchFile, Device, CacheFile };

// A range of addresses that takes memory only where it is touched. It is reserved for the largest
// size it may reach, so that it never moves under a reader.
class Mapping {
 public:
  Mapping() = default;
  // `file` is empty for private memory. On Unix, both ends lie on a multiple of `alignment`, a
  // power of two. Throws when the addresses cannot be had.
  Mapping(Backing backing, File file, uint64_t length, uint64_t alignment = kHugePage);
  // A part of a CacheFile, on a system that has those.
  Mapping(const File& file, uint64_t offset, uint64_t length);
  Mapping(Mapping&& other) noexcept { *this = std::move(other); }
  Mapping& operator=(Mapping&& other) noexcept {
    std::swap(backing_, other.backing_);
    std::swap(file_, other.file_);
    std::swap(data_, other.data_);
    std::swap(length_, other.length_);
    std::swap(prepared_, other.prepared_);
    return *this;
  }
  ~Mapping();

  Backing backing() const { return backing_; }
  uint8_t* data() const { return data_; }
  uint64_t length() const { return length_; }
  const File& file() const { return file_; }
  File takeFile() { return std::move(file_); }

  // Asks for huge pages in the first `bytes`, where a whole one fits. It holds for this process.
  void advise(uint64_t bytes);

  // Also secures what the system must promise in advance, which is a file's disk space and on
  // Windows all memory. It throws now, where a touch would end the process later.
  void prepare(uint64_t bytes);

  // Takes a range's memory now, where the system can.
  void populate(uint64_t from, uint64_t to);

  // Gives a range's memory back, as far as the system allows. It stays readable. True if its whole
  // pages now read as zeros; otherwise any of them may keep its bytes.
  bool release(uint64_t from, uint64_t to) {
    const uint64_t page = pageBytes();
    from = roundUp(from, page);
    to = to / page * page;
    return from < to && releasePages(from, to);
  }

 private:
  // The range is one or more whole pages.
  bool releasePages(uint64_t from, uint64_t to);

  Backing backing_ = Backing::Private;
  File file_;
  uint8_t* data_ = nullptr;
  uint64_t length_ = 0;
  uint64_t prepared_ = 0;
};

}  // namespace tiercache::os
