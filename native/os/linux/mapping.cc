#include <fcntl.h>
#include <sys/mman.h>

#include "os/unix/unix.h"

namespace tiercache::os {
namespace {

void adviseAtFirst(uint8_t* data, uint64_t length, Backing backing) {
  // Spawning a child would otherwise copy the page tables of the whole cache.
  madvise(data, length, MADV_DONTFORK);
  madvise(data, length, MADV_DONTDUMP);
  if (backing != Backing::Device) madvise(data, length, MADV_NOHUGEPAGE);
  // Reading ahead in a file on a disk would only fill the page cache with its holes.
  if (backing == Backing::CacheFile) madvise(data, length, MADV_RANDOM);
}

}  // namespace

Mapping::Mapping(Backing backing, File file, uint64_t length, uint64_t alignment)
    : backing_(backing), file_(std::move(file)), length_(roundUp(length, alignment)) {
  data_ = mapAligned(file_, length_, alignment);
  adviseAtFirst(data_, length_, backing_);
}

Mapping::Mapping(const File& file, uint64_t offset, uint64_t length)
    : backing_(Backing::CacheFile),
      data_(mapAligned(file, length, kHugePage, offset)),
      length_(length) {
  adviseAtFirst(data_, length_, backing_);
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

bool Mapping::releasePages(uint64_t from, uint64_t to) {
  if (backing_ == Backing::Device) return false;
  // The kernel would otherwise fill the range again to complete a huge page.
  madvise(data_ + from, to - from, MADV_NOHUGEPAGE);
  return madvise(data_ + from, to - from,
                 backing_ == Backing::Private ? MADV_DONTNEED : MADV_REMOVE) == 0;
}

}  // namespace tiercache::os
