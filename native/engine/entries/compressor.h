#pragma once

#include "engine/entries/shard_pools.h"
#include "engine/entries/stored_value.h"

namespace tiercache {

// A value that is ready for a tier that compresses. stored_value.h has its form.
struct CompressedValue {
  CompressedPrefix prefix;
  Bytes body;

  uint32_t bytes() const { return prefix.bytes() + body.size(); }
};

// Compresses the values that enter one shard's slow tier, and keeps the counts of them.
class Compressor {
 public:
  Compressor(const CacheView& cache, ShardPools& shardPools, DictionaryUses& uses)
      : cache_(cache), shardPools_(shardPools), uses_(uses) {}

  // The result refers to `plain` or `buffer`, and must be published before the lock is released.
  CompressedValue compress(const Tenant& tenant, Bytes plain, std::vector<uint8_t>& buffer);

  // Writes it as the end of the entry's payload.
  void write(const Entry& entry, const CompressedValue& value) const;

  // Call for an entry that enters the tier, with 1, or that is about to leave it, with -1.
  void count(const Entry& entry, int change);

  // Asks for a review of the tenant's dictionary when enough has been written since the last.
  void noteWrite(const Tenant& tenant, uint64_t bytes);

  // For a repair, which then counts each entry again.
  void forgetCounts();

  // What the tenant and its penalty classes would take in this shard, if nothing were compressed.
  uint64_t plainBytesOf(const Tenant& tenant) const;

  uint32_t uses(DictionaryId id) const { return uses_[id]; }

 private:
  const CacheView& cache_;
  ShardPools& shardPools_;
  DictionaryUses& uses_;
};

// Empties a buffer that one large value has left large.
inline void trimBuffer(std::vector<uint8_t>& buffer) {
  constexpr size_t kKeptBytes = 128 << 10;
  if (buffer.capacity() > kKeptBytes) std::vector<uint8_t>().swap(buffer);
}

}  // namespace tiercache
