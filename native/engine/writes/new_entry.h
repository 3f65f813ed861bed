#pragma once

#include "engine/entries/packer.h"

namespace tiercache {

// An entry that is about to be written. Its header depends on the tier that it ends up in, and its
// value is packed only if it comes to a tier that compresses.
class NewEntry {
 public:
  NewEntry(const CacheView& cache, Packer& packer, const Tenant& head, EntryHeader plain,
           Bytes value, std::vector<uint8_t>& buffer)
      : cache_(cache),
        packer_(packer),
        head_(head),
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
      packer_.write(entry, packed_);
      return trimBuffer(buffer_);
    }
    writePayload(cache_, entry, plain_.payloadBytes() - value_.size(), value_);
  }

 private:
  [[gnu::noinline]] EntryHeader compressedHeader() {
    if (!std::exchange(isPrepared_, true)) packed_ = packer_.pack(head_, value_, buffer_);
    return resized(cache_, plain_, plain_.valueBytes - value_.size() + packed_.bytes());
  }

  const CacheView& cache_;
  Packer& packer_;
  const Tenant& head_;
  const EntryHeader plain_;
  const Bytes value_;
  std::vector<uint8_t>& buffer_;
  bool isPrepared_ = false;
  PackedValue packed_{};
};

}  // namespace tiercache
