// Which bytes of a region in a file can be touched, and so must have their memory beforehand. Its
// tables have addresses for the largest size and the most pools, and only their starts are in use.
#include "engine/region/region.h"

namespace tiercache {

void Region::reserve(uint64_t offset, uint64_t bytes) const {
  if (file_) file_->reserve(at<uint8_t>(offset), bytes);
}

void Region::reserve(Table table, uint64_t bytes) const {
  for (ShardId shard = 0; file_ && shard < header().settings.shardCount; shard++)
    reserve(table.start + shard * table.stride, std::min(bytes, table.stride));
}

void Region::reserveFixedTables() const {
  if (!file_) return;
  const auto reserveBetween = [&](uint64_t from, uint64_t to) { reserve(from, to - from); };
  reserveBetween(0, offsets_.description);
  reserveBetween(offsets_.shapes, offsets_.curves);
  reserveBetween(offsets_.shards.start, offsets_.shardPools.start);
  reserveBetween(offsets_.tombstones.start, offsets_.directory.start);
  reserveBetween(offsets_.dictionaryUses.start, offsets_.dictionaries);
  for (ShardId shard = 0; shard < header().settings.shardCount; shard++) leases(shard).reserve(0);
  reserve(offsets_.directory, Index::directoryLength(0) * sizeof(SlabId));
  // A tier that does not exist still has the roots of its tables.
  for (const Tier tier : kTiers) reserveTablesOfSlabs(tier, 0);
  reservePools(1);
}

void Region::reserveTablesOfSlabs(Tier tier, uint32_t slabs) const {
  const FixedSettings& settings = header().settings;
  reserve(offsets_.descriptors[tier], uint64_t{slabs} * Slabs::descriptorBytes(settings.slabBytes));
  reserve(offsets_.shardOfSlab[tier], slabs);
  reserve(offsets_.slabList[tier], sizeof(SlabListState) + slabs * sizeof(SlabId));
  reserve(offsets_.deadlines[tier],
          DeadlineTree::nodesInUse(settings.maxSlabs[tier], slabs) * sizeof(DeadlineTree::Node));
}

void Region::reserveTier(Tier tier, uint64_t bytes) {
  if (!file_) return;
  const FixedSettings& settings = header().settings;
  const uint64_t before = header().adminState.capacity[tier];
  if (bytes <= before) return;
  const auto slabs = static_cast<uint32_t>(bytes / settings.slabBytes);
  try {
    file_->reserve(tiers_[tier].data(), uint64_t{slabs} * settings.slabBytes);
    reserveTablesOfSlabs(tier, slabs);
  } catch (const Error&) {
    // Or a refused growth would leave the volume full.
    releaseSlabs(tier, header().slabs[tier].touched, slabs);
    throw;
  }
}

void Region::reservePools(uint32_t count) const {
  const uint64_t pools = std::min(count, kMaxPools);
  reserve(offsets_.filters, pools * sizeof(WriteFilter));
  reserve(offsets_.curves, pools * kCurveNumbers * sizeof(double));
  reserve(offsets_.pools, pools * sizeof(Pool));
  reserve(offsets_.shardPools, pools * sizeof(ShardPool));
  for (const Tier tier : kTiers) reserve(offsets_.slots[tier], pools * sizeof(PoolSlots));
}

bool Region::reserveDictionary(DictionaryId id) const {
  const std::span<uint8_t> bytes = dictionaries().buffer(id);
  return !file_ || file_->tryToReserve(bytes.data(), bytes.size());
}

}  // namespace tiercache
