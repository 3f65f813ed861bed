#pragma once

#include "engine/entries/compressor.h"

namespace tiercache {

// An entry that is about to be written. Its header depends on the tier that it ends up in, and its
// value is compressed only if it comes to a tier that compresses.
class NewEntry {
 public:
  NewEntry(const CacheView& cache, Compressor& compressor, const Tenant& tenant, EntryHeader plain,
           Bytes value, std::vector<uint8_t>& buffer)
      : cache_(cache),
        compressor_(compressor),
        tenant_(tenant),
        plain_(plain),
        value_(value),
        buffer_(buffer) {}

  EntryHeader plain() const { return plain_; }

  EntryHeader headerIn(Tier tier) {
    if (cache_.compresses(tier)) [[unlikely]]
      return compressedHeader();
    return plain_;
  }

  // Requires the entry to have the header for its tier.
  void writeValue(const Entry& entry) const {
    if (cache_.compresses(entry.handle().tier())) [[unlikely]] {
      compressor_.write(entry, compressed_);
      return trimBuffer(buffer_);
    }
    writePayload(cache_, entry, plain_.payloadBytes() - value_.size(), value_);
  }

 private:
  [[gnu::noinline]] EntryHeader compressedHeader() {
    if (!std::exchange(isPrepared_, true))
      compressed_ = compressor_.compress(tenant_, value_, buffer_);
    return resized(cache_, plain_, plain_.valueBytes - value_.size() + compressed_.bytes());
  }

  const CacheView& cache_;
  Compressor& compressor_;
  const Tenant& tenant_;
  const EntryHeader plain_;
  const Bytes value_;
  std::vector<uint8_t>& buffer_;
  bool isPrepared_ = false;
  CompressedValue compressed_{};
};

}  // namespace tiercache
