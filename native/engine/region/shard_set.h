#pragma once

#include <array>
#include <atomic>
#include <optional>

#include "memory/handle.h"

namespace tiercache {

// Shards that have something to offer the others. It is a hint: whoever follows it checks under the
// shard's lock. It is written only when it changes, so its line stays in every core's cache.
class ShardSet {
 public:
  bool has(ShardId shard) const { return (word(shard / 64) & bitOf(shard)) != 0; }

  void add(ShardId shard) {
    if (!has(shard)) words_[shard / 64].fetch_or(bitOf(shard));
  }

  void remove(ShardId shard) {
    if (has(shard)) words_[shard / 64].fetch_and(~bitOf(shard));
  }

  // The first shard in the set after `start`, wrapping around. It is never `start` itself.
  std::optional<ShardId> after(ShardId start) const {
    if (isEmpty()) return std::nullopt;
    for (ShardId step = 1; step < kMaxShards; step++) {
      if (has((start + step) % kMaxShards)) return (start + step) % kMaxShards;
    }
    return std::nullopt;
  }

  bool isEmpty() const { return (word(0) | word(1)) == 0; }

 private:
  static_assert(kMaxShards == 2 * 64);

  static uint64_t bitOf(ShardId shard) { return uint64_t{1} << (shard % 64); }
  uint64_t word(size_t number) const { return words_[number].load(std::memory_order_relaxed); }

  std::array<std::atomic<uint64_t>, 2> words_;
};

}  // namespace tiercache
