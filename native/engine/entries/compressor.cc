#include "engine/entries/compressor.h"

namespace tiercache {
namespace {

// Headers take most of what a shorter value could save.
constexpr size_t kLeastCompressibleBytes = 32;

// After so many values in a row that did not shrink, only one in as many is tried.
constexpr uint32_t kFailuresToGiveUp = 32;

// A dictionary cannot repay itself on less data than this many times its own size.
constexpr uint64_t kDictionariesToReview = 16;

// Reviews come after each such part of a tenant's data is written. New kinds of values are then
// common enough to be found by sampling.
constexpr uint64_t kReviewsPerTurnover = 8;

}  // namespace

CompressedValue Compressor::compress(const Tenant& tenant, Bytes plain,
                                     std::vector<uint8_t>& buffer) {
  CompressedValue value{{}, plain};
  if (plain.size() < kLeastCompressibleBytes || plain.size() > kMostCompressibleBytes) return value;
  CompressionCounts& counts = shardPools_[tenant].compressionCounts;
  if (counts.failures < kFailuresToGiveUp || counts.failures % kFailuresToGiveUp == 0) {
    // A smaller saving than an eighth is not worth slowing each hit for.
    const size_t room = plain.size() - plain.size() / 8 - sizeof(CompressedPrefix);
    if (buffer.size() < room) buffer.resize(room);
    const DictionaryId id = cache_.dictionaries.chosenBy(tenant.id);
    ThreadCodec& threadCodec = cache_.codecs.own();
    const size_t bytes = threadCodec.codec.encode(threadCodec.dictionary(cache_.dictionaries, id),
                                                  plain, {buffer.data(), room});
    if (bytes != 0) {
      value = {CompressedPrefix::of(plain.size(), id, checksumOf(cache_, plain)),
               {buffer.data(), bytes}};
    }
  }
  counts.failures = value.prefix.isCompressed() ? 0 : counts.failures + 1;
  counts.offeredBytes += plain.size();
  counts.keptBytes += value.bytes();
  return value;
}

void Compressor::write(const Entry& entry, const CompressedValue& value) const {
  const uint32_t start = entry.header().payloadBytes() - value.bytes();
  writePayload(cache_, entry, start,
               {reinterpret_cast<const uint8_t*>(&value.prefix), value.prefix.bytes()});
  writePayload(cache_, entry, start + value.prefix.bytes(), value.body);
}

// Damage to an entry's prefix could take a count below zero.
void Compressor::count(const Entry& entry, int change) {
  const StoredValue value(cache_, entry);
  if (!value.isCompressed()) return;
  Published<uint32_t>& uses = uses_[value.dictionary()];
  uses = change > 0 ? uses + 1 : std::max(uses.get(), 1U) - 1;
  if (cache_.isGarbage(shardPools_.view(), entry.handle())) return;
  Published<uint64_t>& saved = shardPools_[cache_.poolOf(entry.handle())].savedBytes;
  const uint64_t bytes = value.savedBytes();
  saved = change > 0 ? saved + bytes : std::max(saved.get(), bytes) - bytes;
}

uint64_t Compressor::plainBytesOf(const Tenant& tenant) const {
  uint64_t bytes = shardPools_.ofTenant(tenant).bytes;
  cache_.forEachPool(tenant, [&](const Pool& pool) { bytes += shardPools_[pool].savedBytes; });
  return bytes;
}

// One shard's keys are a fair sample of all, so the first alone keeps count.
void Compressor::noteWrite(const Tenant& tenant, uint64_t bytes) {
  if (shardPools_.shard() != tenant.firstShard) return;
  uint64_t& written = shardPools_[tenant].compressionCounts.unreviewedBytes;
  written += bytes;
  if (written * tenant.shardCount < kDictionariesToReview * cache_.dictionaries.bufferBytes ||
      written * kReviewsPerTurnover < plainBytesOf(tenant))
    return;
  written = 0;
  cache_.dictionaries.of(tenant.id).isDue = true;
  cache_.dictionaries.table->isAnyDue = true;
}

void Compressor::forgetCounts() {
  for (Published<uint32_t>& uses : uses_) uses = 0;
  for (const Pool& pool : cache_.pools()) shardPools_[pool].savedBytes = 0;
}

}  // namespace tiercache
