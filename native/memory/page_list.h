#pragma once

#include <algorithm>
#include <cstring>
#include <span>
#include <utility>

#include "memory/slabs.h"

namespace tiercache {

// A growable run of bytes made of whole slabs, for a policy's state. A short list keeps its slab
// numbers here; a long one in a slab of its own.
class PageList {
 public:
  template <typename T>
  T& at(const SlabMap& slabs, uint64_t position) {
    const uint64_t offset = position * sizeof(T);
    const SlabId page = ids(slabs)[offset >> std::countr_zero(slabs.slabBytes())];
    return *reinterpret_cast<T*>(slabs.address(page) + (offset & (slabs.slabBytes() - 1)));
  }

  void emulateAccess(const SlabMap& slabs, const void* at) {
    slabs.emulateAccess(ids(slabs)[0].tier(), at);
  }

  // May be called without the shard's lock. At worst it then prefetches the wrong cache line.
  void prefetchAt(const SlabMap& slabs, uint64_t offset) const {
    const uint64_t pageIndex = offset >> std::countr_zero(slabs.slabBytes());
    const SlabId table = AtomicRef(const_cast<SlabId&>(table_)).load(std::memory_order_relaxed);
    if (pageIndex >= (table ? slabs.slabBytes() / sizeof(SlabId) : inline_.size())) return;
    const SlabId page = table ? reinterpret_cast<const SlabId*>(slabs.address(table))[pageIndex]
                              : inline_[pageIndex];
    if (page && page.number() < slabs.state(page.tier()).touched)
      prefetchToWrite(slabs.address(page) + (offset & (slabs.slabBytes() - 1)));
  }

  uint64_t bytes(const SlabMap& slabs) const { return uint64_t{count_} * slabs.slabBytes(); }
  bool canGrow(const SlabMap& slabs) const { return count_ < slabs.slabBytes() / sizeof(SlabId); }

  // Adds a page of zeros. False when the tier has no free slab for it.
  bool grow(Slabs& slabs, Tier tier) {
    if (count_ == inline_.size() && !table_ && slabs.reserve(tier)) {
      table_ = slabs.acquire(tier, SlabUse::PolicyState, 0);
      std::memcpy(slabs.address(table_), inline_.data(), sizeof inline_);
    }
    if (!canGrow(slabs) || !slabs.reserve(tier)) return false;
    ids(slabs)[count_++] = slabs.acquire(tier, SlabUse::PolicyState, 0);
    return true;
  }

  void shrinkTo(Slabs& slabs, uint32_t count) {
    while (count_ > count) slabs.release(ids(slabs)[--count_]);
    if (count_ == 0 && table_) slabs.release(std::exchange(table_, {}));
  }

  // Makes the first page the last.
  void rotate(const SlabMap& slabs) {
    std::rotate(ids(slabs), ids(slabs) + 1, ids(slabs) + count_);
  }

  // `visit` may replace the SlabId it is given, once it has copied that slab to the new one.
  template <typename Visit>
  void forEachSlab(const SlabMap& slabs, Visit&& visit) {
    if (table_) visit(table_);
    for (SlabId& id : std::span(ids(slabs), count_)) visit(id);
  }

 private:
  SlabId* ids(const SlabMap& slabs) {
    return table_ ? reinterpret_cast<SlabId*>(slabs.address(table_)) : inline_.data();
  }

  uint32_t count_ = 0;
  SlabId table_;
  std::array<SlabId, 10> inline_;
};

}  // namespace tiercache
