// Reads without a lock: copy first, then check that the key's version has not changed.
#pragma once

#include <functional>

#include "engine/entries/stored_value.h"
#include "engine/shards/shard_lock.h"

namespace tiercache {

// For a read that wants no value.
struct NoSink {
  static uint8_t* reserve(ValueType /*type*/, uint32_t /*bytes*/) { return nullptr; }
};

class Reader {
 public:
  explicit Reader(Shards& shards) : shards_(shards), cache_(shards.cache()) {}

  const CacheView& cache() const { return cache_; }

  // Copies the value to where `sink.reserve(type, bytes)` says, unless that is null. The sink may
  // be asked again, and holds a whole value only when the key was found. Finds expired entries too.
  // A sink with `takeText` copies short Latin-1 itself, under the same rule. One with `hasSerial`
  // is asked first whether it has the value of that serial already.
  template <typename Sink>
  std::optional<FoundEntry> read(PoolId tenant, const Key& key, Sink& sink) const {
    std::optional<FoundEntry> found;
    if (!tryRead(tenant, key, sink, found)) [[unlikely]] {
      untilValid(key.shard, [&] { return tryRead(tenant, key, sink, found); });
    }
    if (found && found->isDamaged) [[unlikely]] {
      removeIfDamaged(tenant, key);
      found.reset();
    }
    return found;
  }

  // Starts loading what a read of the probe will need. Its buckets should be loaded already.
  void prefetchEntries(ShardId shard, Probe probe) const {
    [[maybe_unused]] const OptimisticScope optimistic;
    cache_.shards[shard].index.find<true>(probe, [&](Handle handle) {
      if (cache_.slabs.contains(handle, 0)) cache_.prefetchEntry(handle);
      return true;
    });
  }

  // Finds an entry by its key's hash alone, in two steps so that several can wait for memory at
  // once. It may miss the entry or, very seldom, find another, so it is good only for hints.
  struct Candidate {
    Handle handle;
    uint32_t version;
  };
  Candidate findCandidate(const Key& key) const {
    [[maybe_unused]] const OptimisticScope optimistic;
    const IndexView& index = cache_.shards[key.shard].index;
    Candidate candidate{{}, index.version(key.probe)};
    index.find<true>(key.probe, [&](Handle handle) { return candidate.handle = handle, true; });
    if (candidate.handle) prefetchToWrite(cache_.slabs.address(candidate.handle));
    return candidate;
  }
  std::optional<FoundEntry> readCandidate(PoolId tenant, const Key& key,
                                          Candidate candidate) const {
    [[maybe_unused]] const OptimisticScope optimistic;
    const IndexView& index = cache_.shards[key.shard].index;
    if (!candidate.handle || !index.isUnchanged(key.probe, candidate.version)) return std::nullopt;
    const Entry entry = cache_.entry(candidate.handle);
    if (!index.isUnchanged(key.probe, candidate.version) ||
        entry.header().tenant != poolNumber(tenant))
      return std::nullopt;
    const FoundEntry seen(entry);
    return index.isUnchanged(key.probe, candidate.version) ? std::optional(seen) : std::nullopt;
  }

  // Calls `visit` with some of the live keys that start with `prefix`. Start with a cursor of 0 and
  // go on with the one returned, until it is 0 again. A key that stays throughout is seen once.
  uint32_t scanKeys(PoolId tenant, Bytes prefix, uint32_t cursor,
                    const std::function<void(Bytes)>& visit) const;

  // Walks as `scanKeys` does, but calls `append` to add to `batch` what it wants of each entry,
  // expired or not. If the entry changes meanwhile, what was appended is discarded and read again.
  // The deadline given counts `expireTags`, which the entry's own may not yet.
  using Append = std::function<void(const Entry&, uint64_t deadline, std::vector<uint8_t>&)>;
  uint32_t scan(uint32_t cursor, std::vector<uint8_t>& batch, const Append& append) const;

  // Repeats `attempt` until it succeeds. Busy writers could invalidate a long copy for ever, so
  // after two failures it takes the shard's lock. If that times out it tries anyway, since the
  // holder has probably stopped and is then changing nothing.
  template <typename Attempt>
  [[gnu::noinline]] void untilValid(ShardId shard, Attempt&& attempt) const {
    constexpr uint64_t kLockWaitMicros = 200;
    constexpr int kLockFreeAttempts = 2;
    for (int attempts = 0; attempts < kLockFreeAttempts; attempts++) {
      if (attempt()) return;
    }
    for (;;) {
      const ShardLock lock =
          ShardLock::bestEffort(shards_, shard, cache_.publishedNow(), kLockWaitMicros);
      if (attempt()) return;
    }
  }

 private:
  template <typename Sink>
  [[gnu::always_inline]] bool tryRead(PoolId tenant, const Key& key, Sink& sink,
                                      std::optional<FoundEntry>& result) const {
    [[maybe_unused]] const OptimisticScope optimistic;
    const ShardView& shard = cache_.shards[key.shard];
    const IndexView& index = shard.index;
    const uint32_t versionWord = index.settledWord(key.probe);
    const uint32_t version = index.version(key.probe);
    result.reset();
    bool isValidated = false;
    index.prefetchBuckets(key.probe);
    index.find(key.probe, [&](Handle handle) {
      // The version is checked before the handle is followed, and again before the lengths are
      // trusted.
      if (!index.isUnchanged(key.probe, version)) return true;
      cache_.prefetchEntry(handle);
      const Entry entry = cache_.entry(handle);
      if (!index.isUnchanged(key.probe, version)) return true;
      cache_.slabs.emulateAccess(handle, entry.header().chained ? 1 : entry.header().entryBytes());
      if (!hasKey(cache_, entry, tenant, key.bytes) || cache_.isGarbage(shard, handle))
        return false;

      const EntryHeader header = entry.header();
      const EntryParts parts(cache_, entry);
      result.emplace(entry);
      if (parts.mayHaveTombstone(shard)) [[unlikely]] {
        result->deadline = parts.deadline(shard);
        if (result->deadline == Tombstone::kDeleted) return result.reset(), true;
      }
      result->versionWord = versionWord;
      if (cache_.compresses(handle.tier())) [[unlikely]] {
        isValidated = readCompressed(key, version, sink, *result);
        return true;
      }
      if constexpr (requires { sink.hasSerial(0); }) {
        if (result->serial != 0 && sink.hasSerial(result->serial)) return true;
      }
      if constexpr (requires { sink.takeText(Bytes()); }) {
        if (header.valueType() == ValueType::Latin1 && !header.chained) {
          sink.takeText({entry.payload() + parts.valueAt(), parts.valueBytes()});
          return true;
        }
      }
      if (uint8_t* target = sink.reserve(header.valueType(), parts.valueBytes())) {
        readPayload(cache_, entry, parts.valueAt(), parts.valueBytes(), target);
      }
      return true;
    });
    return isValidated || index.isUnchanged(key.probe, version);
  }

  // True if it decompressed the value as it was at `version`. Only the copy has to be consistent,
  // so a write during the much longer decompression costs no retry.
  template <typename Sink>
  [[gnu::noinline]] bool readCompressed(const Key& key, uint32_t version, Sink& sink,
                                        FoundEntry& seen) const {
    const StoredValue value(cache_, seen.entry);
    seen.savedBytes = value.savedBytes();
    if constexpr (requires { sink.hasSerial(0); }) {
      if (seen.serial != 0 && sink.hasSerial(seen.serial)) return false;
    }
    const IndexView& index = cache_.shards[key.shard].index;
    if (!index.isUnchanged(key.probe, version)) return false;
    uint8_t* target = sink.reserve(seen.entry.header().valueType(), value.plainBytes());
    if (target == nullptr) return false;
    if (!value.isCompressed()) {
      value.read(target);
      return false;
    }
    const Bytes compressed = value.copyCompressed();
    if (!index.isUnchanged(key.probe, version)) return false;
    seen.isDamaged = !value.decompress(compressed, target);
    return !seen.isDamaged;
  }

  void removeIfDamaged(PoolId tenant, const Key& key) const;

  Shards& shards_;
  const CacheView& cache_;
};

}  // namespace tiercache
