#include "os/mapping.h"

#include <algorithm>

#include "os/system.h"
#include "os/windows/commit_on_touch.h"
#include "os/windows/objects.h"

namespace tiercache::os {
namespace {

bool commit(uint8_t* start, uint64_t bytes) {
  return VirtualAlloc(start, bytes, MEM_COMMIT, PAGE_READWRITE) != nullptr;
}

// Shared pages stay committed, but a reset lets Windows drop them without writing them out.
void resetCommitted(uint8_t* start, uint8_t* end) {
  MEMORY_BASIC_INFORMATION run{};
  while (start < end && VirtualQuery(start, &run, sizeof run) != 0) {
    const size_t bytes = std::min<size_t>(run.RegionSize, end - start);
    if (run.State == MEM_COMMIT) {
      VirtualAlloc(start, bytes, MEM_RESET, PAGE_READWRITE);
      // For pages that are not locked, this takes them out of the working set.
      VirtualUnlock(start, bytes);
    }
    start += bytes;
  }
}

}  // namespace

Mapping::Mapping(Backing backing, File file, uint64_t length, uint64_t alignment) : Mapping() {
  backing_ = backing;
  file_ = std::move(file);
  length_ = roundUp(length, alignment);
  data_ = static_cast<uint8_t*>(
      file_ ? MapViewOfFile(handleOf(file_), FILE_MAP_ALL_ACCESS, 0, 0, length_)
            : VirtualAlloc(nullptr, length_, MEM_RESERVE, PAGE_READWRITE));
  if (data_ == nullptr) {
    const DWORD failure = GetLastError();
    throw Error("NO_MEMORY", "Cannot map " + std::to_string(length_) + " bytes: " +
                                 describeFailure(failure) + ". Ask for a smaller cache.");
  }
  if (backing_ != Backing::ScratchFile) startCommittingOnTouch(data_, length_);
}

Mapping::~Mapping() {
  if (data_ == nullptr) return;
  stopCommittingOnTouch(data_);
  if (backing_ == Backing::Private) {
    VirtualFree(data_, 0, MEM_RELEASE);
  } else {
    UnmapViewOfFile(data_);
  }
}

// What the founder committed is committed for all. Saying so again costs nothing, and spares Wine,
// which does not know that, a fault for each block.
void Mapping::advise(uint64_t bytes) {
  if (backing_ == Backing::SharedMemory && bytes > prepared_ && commit(data_, bytes))
    prepared_ = bytes;
}

void Mapping::prepare(uint64_t bytes) {
  if (backing_ == Backing::ScratchFile || bytes == 0) return;
  if (!commit(data_, bytes)) {
    const DWORD failure = GetLastError();
    throw Error("NO_MEMORY", "Windows cannot commit " + std::to_string(bytes) +
                                 " bytes: " + describeFailure(failure) +
                                 ". Ask for less, or enlarge the paging file.");
  }
  prepared_ = bytes;
}

void Mapping::populate(uint64_t /*from*/, uint64_t /*to*/) {}

bool Mapping::releasePages(uint64_t from, uint64_t to) {
  if (backing_ == Backing::ScratchFile) return false;
  if (backing_ == Backing::SharedMemory) {
    resetCommitted(data_ + from, data_ + to);
    return false;
  }
  // A late reader that touches the range in between has it committed again.
  const bool isZeroed = VirtualFree(data_ + from, to - from, MEM_DECOMMIT) != 0;
  if (from < prepared_) commit(data_ + from, std::min(to, prepared_) - from);
  return isZeroed;
}

uint64_t pageBytes() {
  return 4096;
}

uint64_t physicalMemory() {
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  GlobalMemoryStatusEx(&status);
  return status.ullTotalPhys;
}

bool addressesAreFree() {
  return true;
}

}  // namespace tiercache::os
