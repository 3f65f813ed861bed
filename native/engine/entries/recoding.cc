// The moves of EntryStore that compress or decompress a value.
#include "engine/entries/entry_store.h"

namespace tiercache {

EntryHeader EntryStore::prepareMove(const Entry& entry, Tier tier) {
  const EntryHeader header = entry.header();
  if (!cache_.compresses(kSlow)) return header;
  const StoredValue value(cache_, entry);
  const uint32_t tagBytes = EntryParts(cache_, entry).valueAt() - header.keyBytes;
  if (tier == kFast) return resized(cache_, header, tagBytes + value.plainBytes());

  plain_.resize(value.plainBytes());
  value.read(plain_.data());
  demoted_ = compressor_.compress(cache_.poolTable[header.tenant], plain_, compressed_);
  return resized(cache_, header, tagBytes + demoted_.bytes());
}

// A text that is compressed may be too short for a serial, and needs one again when it is
// decompressed. These have the top bit set, so no write has the same.
uint64_t EntryStore::serialAfterMove(const Entry& from) {
  if (from.header().hasSerial()) return from.serial();
  movedSerials_ += 1;
  return uint64_t{1} << 63 | (movedSerials_ * kMaxShards + shardPools_.shard());
}

bool EntryStore::recode(const Located& located, Tier tier, EntryHeader header,
                        Footprint footprint) {
  const Entry& from = located.entry;
  if (tier == kFast) {
    const StoredValue value(cache_, from);
    plain_.resize(value.plainBytes());
    if (!value.read(plain_.data())) {
      remove(*located.slot, Removal::Evicted);
      return false;
    }
  }
  keyAndTags_.resize(EntryParts(cache_, from).valueAt());
  readPayload(cache_, from, 0, keyAndTags_.size(), keyAndTags_.data());

  const Entry to = allocate(tier, cache_.poolOf(from.handle()).id, footprint, header, located.hash);
  to.accessWord().store(from.accessWord().load(std::memory_order_relaxed),
                        std::memory_order_relaxed);
  {
    // Readers may be updating the score.
    [[maybe_unused]] const OptimisticScope optimistic;
    std::memcpy(to.slot() + header.deadlineAt(), from.slot() + from.header().deadlineAt(),
                header.serialAt() - header.deadlineAt());
  }
  if (header.hasSerial()) {
    const uint64_t serial = serialAfterMove(from);
    std::memcpy(to.slot() + header.serialAt(), &serial, sizeof serial);
  }
  writePayload(cache_, to, 0, keyAndTags_);
  if (tier == kFast) {
    writePayload(cache_, to, keyAndTags_.size(), plain_);
  } else {
    compressor_.write(to, demoted_);
  }
  publish(*located.slot, located.fingerprint(), to);
  for (std::vector<uint8_t>* buffer : {&plain_, &compressed_, &keyAndTags_}) trimBuffer(*buffer);
  return true;
}

bool EntryStore::copyValue(Slot& slot, std::vector<uint8_t>& bytes) {
  const StoredValue value(cache_, cache_.entry(Handle::fromWord(slot)));
  bytes.resize(value.plainBytes());
  if (value.read(bytes.data())) return true;
  remove(slot, Removal::Evicted);
  return false;
}

}  // namespace tiercache
