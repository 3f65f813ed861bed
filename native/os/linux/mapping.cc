#include <fcntl.h>
#include <sys/mman.h>

#include "os/unix/unix.h"

namespace tiercache::os {

Mapping::Mapping(Backing backing, File file, uint64_t length, uint64_t alignment)
    : backing_(backing), file_(std::move(file)), length_(roundUp(length, alignment)) {
  data_ = mapAligned(file_, length_, alignment);
  // Spawning a child would otherwise copy the page tables of the whole cache.
  madvise(data_, length_, MADV_DONTFORK);
  madvise(data_, length_, MADV_DONTDUMP);
  if (backing_ != Backing::Device) madvise(data_, length_, MADV_NOHUGEPAGE);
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
  if (backing_ == Backing::ScratchFile)
    checkFileSpace(posix_fallocate(file_.descriptor(), 0, static_cast<off_t>(bytes)), bytes);
}

void Mapping::populate(uint64_t from, uint64_t to) {
  constexpr int kPopulateWrite = 23;  // From Linux 5.14. Older headers lack it.
  madvise(data_ + from, to - from, kPopulateWrite);
}

bool Mapping::release(uint64_t from, uint64_t to) {
  from = roundUp(from, pageBytes());
  to = to / pageBytes() * pageBytes();
  if (from >= to || backing_ == Backing::Device) return false;
  // The kernel would otherwise fill the range again to complete a huge page.
  madvise(data_ + from, to - from, MADV_NOHUGEPAGE);
  return madvise(data_ + from, to - from, file_ ? MADV_REMOVE : MADV_DONTNEED) == 0;
}

}  // namespace tiercache::os
