// What the two trees of a tenant hold in a shard. Neither holds handles, so an entry can be
// overwritten, compacted or moved to the other tier without touching them.
#pragma once

#include "engine/entries/tags.h"

namespace tiercache {

// A leaf of the tree of keys is 58 bits of its key's hash, which lead through the index to the
// entry. A new key evicts any other with the same bits, so they name one entry.
class KeyLeaves final : public LeafKeys {
 public:
  static constexpr uint64_t kHashMask = ~uint64_t{0xfc00};

  KeyLeaves(const CacheView& cache, const ShardView& shard, PoolId tenant)
      : cache_(cache), shard_(shard), tenant_(tenant) {}

  static Leaf leafOf(uint64_t hash) { return (hash & ~uint64_t{0xffff}) | (hash & 0x3ff) << 6; }
  static uint64_t hashOf(Leaf leaf) { return (leaf & ~uint64_t{0xffff}) | (leaf >> 6 & 0x3ff); }
  static Probe probeOf(const ShardView& shard, Leaf leaf) {
    return shard.index.probe(hashOf(leaf));
  }

  enum class Outcome : uint8_t { Found, Gone, Changed };

  // It needs no lock, and finds expired entries too.
  Outcome tryRead(Leaf leaf, std::vector<uint8_t>& key) const;

  bool read(Leaf leaf, std::vector<uint8_t>& key) const override {
    return tryRead(leaf, key) == Outcome::Found;
  }

 private:
  const CacheView& cache_;
  const ShardView& shard_;
  PoolId tenant_;
};

// A leaf of the tree of tags is its own key, and says that some entry with this probe has some tag
// with this hash. Whoever follows it compares the tags themselves.
//
//   | the top of the tag's hash : 24 | fingerprint : 24 | first bucket : 10 | 0 : 6 |
class TagLeaves final : public LeafKeys {
 public:
  static constexpr uint32_t kHashBytes = 3;

  static Leaf leafOf(uint64_t tagHash, Probe probe = {}) {
    return tagHash >> 40 << 40 | uint64_t{probe.fingerprint} << 16 | probe.bucket << 6;
  }

  static Probe probeOf(Leaf leaf) {
    return {static_cast<uint32_t>(leaf >> 16) % Index::kFingerprintCount,
            static_cast<uint32_t>(leaf >> 6 & 0x3ff)};
  }

  static std::array<uint8_t, sizeof(Leaf)> keyOf(Leaf leaf) {
    return std::bit_cast<std::array<uint8_t, sizeof(Leaf)>>(__builtin_bswap64(leaf));
  }

  bool read(Leaf leaf, std::vector<uint8_t>& key) const override {
    const auto bytes = keyOf(leaf);
    key.assign(bytes.begin(), bytes.end());
    return true;
  }
};

inline constexpr TagLeaves kTagLeaves;

// Takes one step of a search for `key`, only to prefetch. It uses no lock and checks no version, so
// the node may be invalid. Callers stop after `kLevelsAhead` steps, since invalid nodes can form a
// cycle.
inline constexpr int kLevelsAhead = 24;
inline Branch stepAhead(const CacheView& cache, Branch branch, Bytes key) {
  if (!cache.slabs.contains(branch.node(), SizeClasses::kNodeBytes.back())) return {};
  const Node node(cache.slabs, branch.node());
  node.find(labelAt(key, node.depth()), branch);
  if (branch.isNode()) prefetchNode(cache.slabs, branch.node());
  return branch;
}

// Starts loading what a search for `key` will read in each of a tenant's shards. They advance a
// level at a time, so that their cache misses overlap. It needs no lock.
void prefetchSearches(const CacheView& cache, const Tenant& tenant, TreeState ShardPool::*tree,
                      Bytes key);

// Starts loading the entries that a probe leads to. Its buckets should be loaded already.
inline void prefetchHeads(const CacheView& cache, const ShardView& shard, Probe probe) {
  [[maybe_unused]] const OptimisticScope optimistic;
  shard.index.find<true>(probe, [&](Handle handle) {
    prefetch(cache.slabs.address(handle));
    prefetch(cache.slabs.address(handle) + SizeClasses::kSmallestSlot - 1);
    return true;
  });
}

}  // namespace tiercache
