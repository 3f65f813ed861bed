#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "os/posix/kernel.h"
#include "os/system.h"

namespace tiercache::os {
namespace {

// Returns 0 or an errno.
int growFile(const File& file, off_t bytes) {
  struct stat status {};
  if (fstat(file.descriptor(), &status) != 0) return errno;
  if (status.st_size >= bytes) return 0;
  const int failure = allocatePastEnd(file, status.st_size, bytes - status.st_size);
  if (failure != 0) return failure;
  return ftruncate(file.descriptor(), bytes) == 0 ? 0 : errno;
}

}  // namespace

// macOS takes a name of 31 characters at most, sets the size only once, and maps nothing past it.
File createSharedMemory(uint64_t bytes) {
  const std::string name = "/tiercache-" + std::to_string(randomSeed());
  static_assert(sizeof "/tiercache-18446744073709551615" - 1 <= 31);
  File file(shm_open(name.c_str(), O_RDWR | O_CREAT | O_EXCL, 0600));
  if (!file) refuseSharedMemory(errno);
  shm_unlink(name.c_str());
  if (ftruncate(file.descriptor(), static_cast<off_t>(roundUp(bytes, kHugePage))) != 0)
    refuseSharedMemory(errno);
  return file;
}

TierFile openTierFile(const std::string& path, uint64_t /*bytes*/) {
  File file = createScratchFile(path);
  if (!file) refuseTierFile(path, kFileExists);
  return {std::move(file)};
}

Mapping::Mapping(Backing backing, File file, uint64_t length, uint64_t alignment)
    : backing_(backing), file_(std::move(file)), length_(roundUp(length, alignment)) {
  data_ = mapAligned(file_, length_, alignment);
}

void Mapping::advise(uint64_t /*bytes*/) {
  if (backing_ == Backing::ScratchFile) posix_madvise(data_, length_, POSIX_MADV_RANDOM);
}

void Mapping::prepare(uint64_t bytes) {
  advise(bytes);
  if (backing_ == Backing::ScratchFile)
    checkFileSpace(growFile(file_, static_cast<off_t>(bytes)), bytes);
}

void Mapping::populate(uint64_t /*from*/, uint64_t /*to*/) {}

bool Mapping::releasePages(uint64_t from, uint64_t to) {
  if (file_) {
    // Nothing frees a part of shared memory. This only puts it first in line to be paged out.
    posix_madvise(data_ + from, to - from, POSIX_MADV_DONTNEED);
    return false;
  }
  // The new pages replace the old in one step, so a reader never finds a hole.
  return mmap(data_ + from, to - from, PROT_READ | PROT_WRITE,
              MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_NORESERVE, -1, 0) != MAP_FAILED;
}

bool addressesAreFree() {
  return limitsIgnoreAddresses();
}

}  // namespace tiercache::os
