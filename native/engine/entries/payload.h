// Reads and writes an entry's key and value as one run of bytes, chained or not.
#pragma once

#include <vector>

#include "engine/entries/cache_view.h"

namespace tiercache {

// How a payload is divided between the head and the pieces.
struct PayloadSplit {
  uint32_t inHead;
  uint32_t pieces;
  uint32_t perPiece;
};

inline PayloadSplit splitOf(const CacheView& cache, EntryHeader header) {
  const uint32_t largest = cache.classes.largestSlot();
  const uint32_t perPiece = largest - sizeof(Piece);
  const uint32_t total = header.payloadBytes();
  if (!header.chained) return {total, 0, perPiece};
  const uint32_t remainder = total % perPiece;
  if (header.payloadAt() + remainder <= largest) return {remainder, total / perPiece, perPiece};
  return {0, total / perPiece + 1, perPiece};
}

// The header of the same entry with another length of tags and value.
inline EntryHeader resized(const CacheView& cache, EntryHeader header, uint64_t valueBytes) {
  header.valueBytes = valueBytes;
  header.chained = 0;
  header.chained = header.entryBytes() > cache.classes.largestSlot();
  return header;
}

// Calls `visit(bytes, offset, length)` for each contiguous chunk of the payload's range [from,
// from+length); the offset counts from `from`. It is safe on a chain that is being freed, because
// it stops at a link that points outside the tier.
template <typename Visit>
void forEachChunk(const CacheView& cache, const Entry& entry, uint32_t from, uint32_t length,
                  Visit&& visit) {
  if (!entry.header().chained) {
    visit(entry.payload() + from, 0, length);
    return;
  }
  const PayloadSplit split = splitOf(cache, entry.header());
  const uint32_t to = from + length;
  uint8_t* bytes = entry.payload();
  Handle next = Handle::fromWord(entry.link().load(std::memory_order_acquire));
  for (uint32_t start = 0, end = split.inHead;; start = end, end += split.perPiece) {
    const uint32_t first = std::max(start, from);
    const uint32_t last = std::min(end, to);
    if (first < last) visit(bytes + (first - start), first - from, last - first);
    if (end >= to || !cache.slabs.contains(next, sizeof(Piece) + split.perPiece)) return;

    cache.slabs.emulateAccess(next);
    Piece& piece = cache.piece(next);
    bytes = piece.payload();
    next = Handle::fromWord(piece.next);
    if (cache.slabs.contains(next, sizeof(Piece))) prefetch(&cache.piece(next));
  }
}

inline void readPayload(const CacheView& cache, const Entry& entry, uint32_t from, uint32_t length,
                        uint8_t* target) {
  forEachChunk(cache, entry, from, length, [&](const uint8_t* bytes, uint32_t at, uint32_t count) {
    if (count != 0) std::memcpy(target + at, bytes, count);
  });
}

inline void copyKey(const CacheView& cache, const Entry& entry, uint8_t* target) {
  readPayload(cache, entry, 0, entry.header().keyBytes, target);
}

inline void copyKey(const CacheView& cache, const Entry& entry, std::vector<uint8_t>& key) {
  key.resize(entry.header().keyBytes);
  copyKey(cache, entry, key.data());
}

// Appends the bytes of `header` and then the key.
template <typename RowHeader>
void appendKeyRow(const CacheView& cache, const Entry& entry, const RowHeader& header,
                  std::vector<uint8_t>& rows) {
  const size_t start = rows.size();
  rows.resize(start + sizeof header + entry.header().keyBytes);
  std::memcpy(&rows[start], &header, sizeof header);
  copyKey(cache, entry, rows.data() + start + sizeof header);
}

inline void writePayload(const CacheView& cache, const Entry& entry, uint32_t from, Bytes source) {
  forEachChunk(cache, entry, from, source.size(), [&](uint8_t* bytes, uint32_t at, uint32_t count) {
    if (count != 0) std::memcpy(bytes, source.data() + at, count);
  });
}

inline bool keyStartsWith(const CacheView& cache, const Entry& entry, Bytes prefix) {
  bool equal = entry.header().keyBytes >= prefix.size();
  if (!equal || prefix.empty()) return equal;
  forEachChunk(cache, entry, 0, prefix.size(),
               [&](const uint8_t* bytes, uint32_t at, uint32_t count) {
                 equal = equal && std::memcmp(bytes, prefix.data() + at, count) == 0;
               });
  return equal;
}

// Requires the lock of the entry's shard.
inline uint64_t hashOfEntry(const CacheView& cache, const Entry& entry) {
  const EntryHeader header = entry.header();
  if (header.chained) return cache.piece(Handle::fromWord(entry.link())).hash;
  return cache.hashOf(cache.poolTable[header.tenant].id, {entry.payload(), header.keyBytes});
}

inline bool hasKey(const CacheView& cache, const Entry& entry, PoolId tenant, Bytes key) {
  const EntryHeader header = entry.header();
  if (header.keyBytes != key.size() || header.tenant != poolNumber(tenant)) return false;
  if (header.chained || key.size() < sizeof(uint64_t) || key.size() > 2 * sizeof(uint64_t))
    return keyStartsWith(cache, entry, key);
  const auto differsAt = [&](size_t at) {
    return loadUnaligned<uint64_t>(entry.payload() + at) ^ loadUnaligned<uint64_t>(&key[at]);
  };
  return (differsAt(0) | differsAt(key.size() - sizeof(uint64_t))) == 0;
}

}  // namespace tiercache
