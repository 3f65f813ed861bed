// The engine's read-modify-write operations.
#include "engine/engine.h"
#include "engine/entries/integers.h"
#include "engine/entries/stored_value.h"
#include "os/error.h"

namespace tiercache {
namespace {

std::vector<uint8_t> copyTags(const EntryParts& parts) {
  std::vector<uint8_t> tags(parts.listBytes());
  parts.readList(tags.data());
  return tags;
}

WriteOptions optionsOf(const Entry& entry) {
  return {.deadline = entry.deadline(), .cost = entry.cost(), .graceMicros = entry.graceMicros()};
}

}  // namespace

bool Engine::add(PoolId id, const Key& key, Value value, double ttlMillis) {
  WriteOptions options{deadlineFor(id, ttlMillis)};
  const bool isAdded = change(id, key, [&](Shard& shard, const Tenant& tenant) {
    checkValueSize(id, value.storedBytes());
    tenant.noteRequest();
    if (shard.writer.findLive(tenant, key) != nullptr) return false;
    options.missMillis = missTimer_.stop(key.hash);
    shard.writer.store(tracker_, tenant, key, nullptr, value, options);
    return true;
  });
  if (isAdded) mover_.afterChange(key.shard, options.deadline);
  return isAdded;
}

double Engine::increment(PoolId id, const Key& key, double by, double ttlMillis) {
  const uint64_t deadline = deadlineFor(id, ttlMillis);
  const double sum = change(id, key, [&](Shard& shard, const Tenant& tenant) {
    WriteOptions options{deadline};
    double number = 0;
    std::vector<uint8_t> tags;
    auto* bytes = reinterpret_cast<uint8_t*>(&number);
    Slot* slot = shard.writer.findLive(tenant, key);
    if (slot != nullptr) {
      const Entry entry = cache_.entry(Handle::fromWord(*slot));
      if (entry.header().valueType() != ValueType::Number) {
        throw Error("NOT_A_NUMBER",
                    "Cannot increment a value that is not a number. Set a number, or delete it.",
                    Error::Kind::Type);
      }
      const EntryParts parts(cache_, entry);
      // A number is never compressed, so it ends the payload in either tier.
      readPayload(cache_, entry, entry.header().payloadBytes() - sizeof number, sizeof number,
                  bytes);
      tags = copyTags(parts);
      options = optionsOf(entry);
    }
    number += by;
    shard.writer.store(tracker_, tenant, key, slot,
                       {ValueType::Number, {bytes, sizeof number}, tags}, options);
    return number;
  });
  mover_.afterChange(key.shard, deadline);
  return sum;
}

std::optional<int64_t> Engine::addInteger(PoolId id, const Key& key, int64_t by) {
  NoSink sink;
  get(id, key, sink);
  missTimer_.stop(key.hash);
  const uint64_t deadline = deadlineFor(id, kDefaultTtl);
  const auto step = [&](Shard& shard, const Tenant& tenant) -> std::optional<int64_t> {
    WriteOptions options{deadline};
    std::vector<uint8_t> tags;
    IntegerBytes buffer{};
    int64_t sum = by;
    Slot* slot = shard.writer.findLive(tenant, key);
    if (slot != nullptr) {
      const Entry entry = cache_.entry(Handle::fromWord(*slot));
      const StoredValue old(cache_, entry);
      if (old.plainBytes() > buffer.size() || !old.read(buffer.data())) return std::nullopt;
      const std::optional<int64_t> term =
          readInteger(entry.header().valueType(), Bytes(buffer).first(old.plainBytes()));
      if (!term || __builtin_add_overflow(*term, by, &sum)) return std::nullopt;
      tags = copyTags({cache_, entry});
      options = optionsOf(entry);
    }
    const auto [type, bytes] = writeInteger(sum, buffer);
    const Value value{type, bytes, tags};
    checkValueSize(id, value.storedBytes());
    shard.writer.store(tracker_, tenant, key, slot, value, options);
    return sum;
  };
  const std::optional<int64_t> sum = change(id, key, step);
  if (sum) mover_.afterChange(key.shard, deadline);
  return sum;
}

bool Engine::touch(PoolId id, const Key& key, double ttlMillis) {
  NoSink sink;
  if (!get(id, key, sink)) return false;
  const uint64_t deadline = deadlineFor(id, ttlMillis);
  const bool isPresent = change(id, key, [&](Shard& shard, const Tenant& tenant) {
    Slot* slot = shard.writer.findLive(tenant, key);
    if (slot == nullptr) return false;
    shard.writer.invalidateInFlight(tenant, key.hash);
    const Entry entry = cache_.entry(Handle::fromWord(*slot));
    if (shard.store.tryToSetDeadline(entry, key.probe.fingerprint, deadline)) return true;

    // Making room may move or evict the old entry, so it is copied first.
    std::vector<uint8_t> value;
    if (!shard.store.copyValue(*slot, value)) return false;
    const std::vector<uint8_t> tags = copyTags({cache_, entry});
    WriteOptions options = optionsOf(entry);
    options.deadline = deadline;
    shard.writer.store(tracker_, tenant, key, slot, {entry.header().valueType(), value, tags},
                       options);
    return true;
  });
  if (isPresent) mover_.afterChange(key.shard, deadline);
  return isPresent;
}

CasToken Engine::casTokenOf(const FoundEntry& seen, Bytes value) const {
  const EntryHeader header = seen.entry.header();
  if (usesSerialAsCasToken(cache_, header)) return seen.serial * 2;
  return tiercache::casTokenOf(header.valueType(), value, cache_.settings.salt);
}

bool Engine::replaceIf(PoolId id, const Key& key, CasToken expected, std::optional<Value> value,
                       double ttlMillis) {
  const uint64_t deadline = deadlineFor(id, ttlMillis);
  const bool isReplaced = change(id, key, [&](Shard& shard, const Tenant& tenant) {
    Slot* slot = shard.writer.findLive(tenant, key);
    WriteOptions options{deadline};
    std::vector<uint8_t> tags;
    if (slot != nullptr) {
      const Entry entry = cache_.entry(Handle::fromWord(*slot));
      std::vector<uint8_t> present;
      if (!usesSerialAsCasToken(cache_, entry.header()) && !shard.store.copyValue(*slot, present))
        return false;
      if (casTokenOf(FoundEntry(entry), present) != expected) return false;
      tags = copyTags({cache_, entry});
      options = optionsOf(entry);
      if (ttlMillis != kDefaultTtl) options.deadline = deadline;
    } else if (expected != kAbsent) {
      return false;
    }

    if (value) {
      value->tags = tags;
      checkValueSize(id, value->storedBytes());
      shard.writer.store(tracker_, tenant, key, slot, *value, options);
    } else {
      shard.writer.invalidateInFlight(tenant, key.hash);
      if (slot != nullptr) shard.writer.remove(*slot, key, Removal::Deleted);
    }
    return true;
  });
  if (isReplaced) {
    missTimer_.stop(key.hash);
    mover_.afterChange(key.shard, deadline);
  }
  return isReplaced;
}

}  // namespace tiercache
