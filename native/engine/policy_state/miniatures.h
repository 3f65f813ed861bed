// The miniatures are the five small simulated caches of DLRU (Wang 2024, chapter 3). Each runs
// K-LRU with a different K on the requests for a sample of the keys. The real cache uses the K with
// the lowest predicted cost until the next round ends.
#pragma once

#include "engine/index/hash.h"
#include "memory/bit_set.h"
#include "memory/page_list.h"

namespace tiercache {

// `wants` needs no lock.
class Miniatures {
 public:
  static constexpr std::array<uint8_t, 5> kChoices = {1, 2, 5, 10, 16};
  static constexpr uint8_t kFallback = 5;
  static constexpr uint32_t kMaxKeys = 1024;
  static constexpr uint32_t kBytes = kChoices.size() * 2 * kMaxKeys * sizeof(uint32_t);

  PageList& pages() { return pages_; }

  bool wants(uint64_t hash) const { return (hash >> 10 & kSampleMask) < sampledBelow_; }

  struct RealCache {
    uint64_t entries;
    uint8_t samples;
    float missMillis;
  };

  // Requires the pages. Returns the K to use from now on.
  uint8_t observe(const SlabMap& slabs, Random& random, uint64_t hash, RealCache real);

  void start() {
    if (sampledBelow_ == 0) sampledBelow_ = kSampleMask + 1;
  }
  void clear(Slabs& slabs);

 private:
  static constexpr uint32_t kSampleMask = (1 << 22) - 1;
  static constexpr uint32_t kSeenBits = 512;
  using Column = std::array<uint32_t, kMaxKeys>;

  uint32_t fitRate(const SlabMap& slabs, uint64_t entries);
  uint8_t choose(RealCache real);
  void dropUnsampled(const SlabMap& slabs);

  Published<uint32_t> sampledBelow_;
  PageList pages_;
  std::array<uint32_t, kChoices.size()> sizes_;
  std::array<float, kChoices.size()> misses_;
  uint32_t clock_;
  uint32_t roundStart_;
  BitSet<kSeenBits> seen_;  // A bitmap that estimates how many distinct keys this round has seen.
  uint32_t seenBits_;
};

}  // namespace tiercache
