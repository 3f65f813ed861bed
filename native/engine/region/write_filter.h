#pragma once

#include <array>
#include <atomic>
#include <cstdint>

namespace tiercache {

// The keys that were written or deleted since a tenant's dump began, which reading it back must
// skip. A key that only shares a bit with one is lost, as if it had been evicted. The writers of
// all shards add to it.
class WriteFilter {
 public:
  void clear() { fill(0); }
  void addAll() { fill(UINT64_MAX); }
  void add(uint64_t hash) { words_[wordOf(hash)] |= bitOf(hash); }
  bool has(uint64_t hash) const { return (words_[wordOf(hash)] & bitOf(hash)) != 0; }

 private:
  static constexpr size_t kWords = (1 << 18) / 64;

  static size_t wordOf(uint64_t hash) { return hash / 64 % kWords; }
  static uint64_t bitOf(uint64_t hash) { return uint64_t{1} << (hash % 64); }

  void fill(uint64_t value) {
    for (std::atomic<uint64_t>& word : words_) word.store(value, std::memory_order_relaxed);
  }

  std::array<std::atomic<uint64_t>, kWords> words_;
};

}  // namespace tiercache
