#include "os/mapping.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "os/clock.h"
#include "os/error.h"

namespace tiercache::os {
namespace {

uint64_t roundUp(uint64_t value, uint64_t unit) {
  return (value + unit - 1) / unit * unit;
}

[[noreturn]] void refuseMapping(uint64_t length, int number) {
  throw Error("NO_MEMORY", "Cannot map " + std::to_string(length) +
                               " bytes: " + describeErrno(number) + ". Ask for a smaller cache.");
}

uint8_t* reserveAligned(uint64_t length, uint64_t alignment) {
  void* reserved = mmap(nullptr, length + alignment, PROT_NONE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (reserved == MAP_FAILED) refuseMapping(length, errno);
  auto* start = static_cast<uint8_t*>(reserved);
  const auto address = reinterpret_cast<uintptr_t>(start);
  const uint64_t lead = roundUp(address, alignment) - address;
  if (lead != 0) munmap(start, lead);
  munmap(start + lead + length, alignment - lead);
  return start + lead;
}

}  // namespace

Mapping::Mapping(Backing backing, File file, uint64_t length, uint64_t alignment)
    : backing_(backing), file_(std::move(file)), length_(roundUp(length, alignment)) {
  data_ = reserveAligned(length_, std::max(alignment, kHugePage));
  const int sharing = file_ ? MAP_SHARED : MAP_PRIVATE | MAP_ANONYMOUS;
  if (mmap(data_, length_, PROT_READ | PROT_WRITE, sharing | MAP_FIXED | MAP_NORESERVE,
           file_.descriptor(), 0) == MAP_FAILED) {
    const int number = errno;
    munmap(data_, length_);
    refuseMapping(length_, number);
  }
  // Spawning a child would otherwise copy the page tables of the whole cache.
  madvise(data_, length_, MADV_DONTFORK);
  madvise(data_, length_, MADV_DONTDUMP);
  if (backing_ != Backing::Device) madvise(data_, length_, MADV_NOHUGEPAGE);
}

Mapping& Mapping::operator=(Mapping&& other) noexcept {
  std::swap(backing_, other.backing_);
  std::swap(file_, other.file_);
  std::swap(data_, other.data_);
  std::swap(length_, other.length_);
  return *this;
}

Mapping::~Mapping() {
  if (data_ != nullptr) munmap(data_, length_);
}

void Mapping::advise(uint64_t bytes) {
  if (backing_ == Backing::ScratchFile) {
    madvise(data_, length_, MADV_RANDOM);
  } else if (backing_ != Backing::Device) {
    madvise(data_, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
}

void Mapping::prepare(uint64_t bytes) {
  advise(bytes);
  if (backing_ != Backing::ScratchFile) return;
  const int status = posix_fallocate(file_.descriptor(), 0, static_cast<off_t>(bytes));
  if (status != 0) {
    throw Error("FILE", "Cannot reserve " + std::to_string(bytes) + " bytes for slow.file: " +
                            describeErrno(status) + ". Free some space, or ask for less.");
  }
}

void Mapping::populate(uint64_t from, uint64_t to) {
  constexpr int kPopulateWrite = 23;  // Older headers lack it.
  madvise(data_ + from, to - from, kPopulateWrite);
}

void Mapping::release(uint64_t from, uint64_t to) {
  const auto page = static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
  from = roundUp(from, page);
  to = to / page * page;
  if (from >= to || backing_ == Backing::Device) return;
  // The kernel would otherwise fill the range again to complete a huge page.
  madvise(data_ + from, to - from, MADV_NOHUGEPAGE);
  madvise(data_ + from, to - from, file_ ? MADV_REMOVE : MADV_DONTNEED);
}

uint64_t physicalMemory() {
  return static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
}

bool addressesAreFree() {
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA, RLIMIT_FSIZE}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) return false;
  }
  constexpr char kStrict = '2';
  char mode = 0;
  const File setting(open("/proc/sys/vm/overcommit_memory", O_RDONLY | O_CLOEXEC));
  return !setting || read(setting.descriptor(), &mode, 1) != 1 || mode != kStrict;
}

uint64_t randomSeed() {
  uint64_t seed = 0;
  if (getrandom(&seed, sizeof seed, GRND_NONBLOCK) == sizeof seed) return seed;
  return nowMicros() ^ reinterpret_cast<uintptr_t>(&seed);
}

}  // namespace tiercache::os
