#pragma once

#include "engine/entries/leaves.h"

namespace tiercache {

// Loads what a write will need before it takes the lock, for one thread.
//
// Much of that was last written by another core, and fetching such a line can take as long as the
// rest of the write. So the lines are prefetched in two rounds, within which the waits overlap:
// first those that follow from the key alone, and then those that the first round points to. The
// lock is then held for little more than the copy. All of it is a guess, and a wrong one only costs
// time.
class Lookahead {
 public:
  explicit Lookahead(const CacheView& cache) : cache_(cache) {}

  // Prefetches the first round. Call it as soon as the key is known.
  void begin(PoolId tenant, const Key& key);

  // Prefetches the second round. Call it just before locking.
  void finish(PoolId tenant, const Key& key, size_t valueBytes);

  // The next write is taken to be like this one.
  void noteWrite(std::optional<Tier> allocatedIn) {
    expectsAllocation_ = allocatedIn.has_value();
    expectedTier_ = allocatedIn.value_or(expectedTier_);
  }

 private:
  void prefetchSlot(Handle slot, size_t bytes) const;

  const CacheView& cache_;
  bool expectsAllocation_ = true;
  Tier expectedTier_ = kFast;
  SizeClass expectedClass_ = 0;
  Branch neighbour_;  // The leaf whose key an insert into the tree of keys has to read.
};

}  // namespace tiercache
