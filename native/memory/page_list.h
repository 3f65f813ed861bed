#pragma once

#include <algorithm>
#include <cstring>
#include <span>
#include <utility>

#include "memory/slabs.h"

namespace tiercache {

// A growable run of bytes made of whole slabs, for a policy's notes. A short list keeps its slab
// numbers here; a long one in a slab of its own. Needs the write lock.
class PageList {
 public:
  uint32_t size() const { return count_; }

  template <typename T>
  T& at(const Slabs& slabs, uint64_t position) {
    const uint64_t offset = position * sizeof(T);
    const SlabId page = ids(slabs)[offset >> std::countr_zero(slabs.slabBytes())];
    return *reinterpret_cast<T*>(slabs.address(page) + (offset & (slabs.slabBytes() - 1)));
  }

  uint64_t bytes(const Slabs& slabs) const { return uint64_t{count_} * slabs.slabBytes(); }
  bool canGrow(const Slabs& slabs) const { return count_ < slabs.slabBytes() / sizeof(SlabId); }

  // Adds a page of zeros. False when the tier has no free slab for it.
  bool grow(Slabs& slabs, Tier tier) {
    if (count_ == inline_.size() && !table_ && slabs.freeCount(tier) > 0) {
      table_ = slabs.acquire(tier, SlabUse::Notes, 0);
      std::memcpy(slabs.address(table_), inline_.data(), sizeof inline_);
    }
    if (slabs.freeCount(tier) == 0 || !canGrow(slabs)) return false;
    ids(slabs)[count_++] = slabs.acquire(tier, SlabUse::Notes, 0);
    return true;
  }

  void shrinkTo(Slabs& slabs, uint32_t count) {
    while (count_ > count) slabs.release(ids(slabs)[--count_]);
    if (count_ == 0 && table_) slabs.release(std::exchange(table_, {}));
  }

  // Makes the first page the last.
  void rotate(const Slabs& slabs) { std::rotate(ids(slabs), ids(slabs) + 1, ids(slabs) + count_); }

  // `visit` may change the number it is given, once it has copied the slab.
  template <typename Visit>
  void forEachSlab(const Slabs& slabs, Visit&& visit) {
    if (table_) visit(table_);
    for (SlabId& id : std::span(ids(slabs), count_)) visit(id);
  }

 private:
  SlabId* ids(const Slabs& slabs) {
    return table_ ? reinterpret_cast<SlabId*>(slabs.address(table_)) : inline_.data();
  }

  uint32_t count_ = 0;
  SlabId table_;
  std::array<SlabId, 10> inline_;
};

}  // namespace tiercache
