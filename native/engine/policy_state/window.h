#pragma once

#include "engine/policy_state/short_count.h"
#include "memory/page_list.h"

namespace tiercache {

// The window is a FIFO queue of a pool's newest entries. It refers to them by hash, so they can be
// moved or deleted without updating it.
class Window {
 public:
  // Each element is the key's hash with ten bits replaced by the entry's size. The index does not
  // use those ten bits.
  static constexpr int kSizeShift = 10;
  static constexpr uint64_t kHashMask = ~(uint64_t{1023} << kSizeShift);

  uint64_t size() const { return end_ - first_; }
  uint64_t bytes() const { return bytes_; }
  PageList& pages() { return pages_; }

  bool hasRoom(const SlabMap& slabs) const { return end_ * sizeof(uint64_t) < pages_.bytes(slabs); }

  void prefetchEnd(const SlabMap& slabs) const {
    pages_.prefetchAt(slabs, end_ * sizeof(uint64_t));
  }

  // Requires room.
  void push(const SlabMap& slabs, uint64_t hash, uint64_t entryBytes) {
    const uint64_t element = (hash & kHashMask) | uint64_t{toShortCount(entryBytes)} << kSizeShift;
    pages_.at<uint64_t>(slabs, end_++) = element;
    bytes_ += bytesOf(element);
  }

  uint64_t peek(const SlabMap& slabs, uint64_t position) {
    return pages_.at<uint64_t>(slabs, first_ + position) & kHashMask;
  }

  uint64_t pop(Slabs& slabs) {
    const uint64_t element = pages_.at<uint64_t>(slabs, first_++);
    bytes_ -= bytesOf(element);
    const uint32_t perPage = slabs.slabBytes() / sizeof(uint64_t);
    if (first_ == perPage) {
      pages_.rotate(slabs);
      first_ = 0;
      end_ -= perPage;
      pages_.shrinkTo(slabs, end_ / perPage + 2);
    }
    return element & kHashMask;
  }

  void clear(Slabs& slabs) {
    pages_.shrinkTo(slabs, 0);
    *this = {};
  }

 private:
  static uint64_t bytesOf(uint64_t element) {
    return static_cast<int64_t>(fromShortCount((element & ~kHashMask) >> kSizeShift));
  }

  uint64_t first_ = 0;
  uint64_t end_ = 0;
  uint64_t bytes_ = 0;
  PageList pages_;
};

}  // namespace tiercache
