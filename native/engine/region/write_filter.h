#pragma once

#include "memory/bit_set.h"

namespace tiercache {

// The keys that were written or deleted since a tenant's dump began, which reading it back must
// skip. A key that only shares a bit with one is lost, as if it had been evicted.
class WriteFilter {
 public:
  void clear() { bits_ = {}; }
  void add(uint64_t hash) { bits_.set(hash % kBits); }
  void addAll() { bits_.words.fill(UINT64_MAX); }
  bool has(uint64_t hash) const { return bits_.test(hash % kBits); }

 private:
  static constexpr size_t kBits = 1 << 18;

  BitSet<kBits> bits_;
};

}  // namespace tiercache
