#include "engine/writes/reclaimer.h"

#include <cmath>

namespace tiercache {

bool Reclaimer::compact(Tier tier) {
  const SlabId source = slots_.findSlabToCompact(tier);
  if (source) store_.evacuate(source, tier);
  return static_cast<bool>(source);
}

bool Reclaimer::fitsOnceCompacted(Tier tier, PoolId pool, Footprint footprint) {
  while (!slots_.fits(tier, pool, footprint)) {
    if (!garbage_.collectOne(tier) && !compact(tier)) return false;
  }
  return true;
}

uint64_t Reclaimer::demoteOne(const Pool* pool) {
  if (garbage_.collectOne(kFast)) return slabs_.slabBytes();
  const auto slowRoom = [&] { return slots_.freeBytes(kSlow) + slots_.state(kSlow).garbageBytes; };
  if (slowRoom() < slabs_.slabBytes()) return 0;
  const std::optional<DemotionPicker::Pick> pick = picker_.next(pool);
  if (!pick) return 0;

  const Handle coldest = pick->located.entry.handle();
  const Pool& victimPool = cache_.poolOf(coldest);
  const EntryHeader header = store_.prepareMove(pick->located.entry, kSlow);
  const Footprint footprint = store_.footprint(header, kSlow, victimPool);
  // A value that does not shrink takes a byte more there, which a full tenant may not have.
  if (store_.excessAfterMove(pick->located.entry, footprint) != 0) {
    const uint64_t freed = store_.bytesOf(pick->located.entry);
    store_.remove(*pick->located.slot, Removal::Evicted);
    shardPools_[victimPool].evictions += 1;
    return freed;
  }
  const uint64_t bytes = slots_.bytesOf(footprint);
  if (bytes > slowRoom() || !fitsOnceCompacted(kSlow, victimPool.id, footprint)) return 0;

  const Located located = store_.locate(coldest);
  Access access = cache_.access(located.entry);
  placement_.recordDemotion(shardPools_, victimPool, access, pick->warmth);
  located.entry.accessWord().store(cache_.word(access), std::memory_order_relaxed);
  store_.moveToTier(located, kSlow, header, footprint);
  shardPools_.totals().demotions += 1;
  lastDemoted_ = victimPool.id;
  return bytes;
}

bool Reclaimer::promoteAny() {
  if (garbage_.collectOne()) return true;
  Sample sample;
  sampler_.draw({nullptr, kSlow}, 1, sample);
  if (sample.count == 0) return false;
  const Handle handle = sample.handles[0];
  const Pool& pool = cache_.poolOf(handle);
  const EntryHeader header = store_.prepareMove(cache_.entry(handle), kFast);
  const Footprint footprint = store_.footprint(header, kFast, pool);
  if (store_.excessAfterMove(cache_.entry(handle), footprint) != 0 ||
      !fitsOnceCompacted(kFast, pool.id, footprint))
    return false;
  if (store_.moveToTier(store_.locate(handle), kFast, header, footprint))
    shardPools_.totals().promotions += 1;
  return true;
}

bool Reclaimer::giveBackIdleSlabs() {
  constexpr int kMaxSteps = 4;
  bool hasFreed = false;
  for (int step = 0; step < kMaxSteps; step++) {
    hasFreed |= garbage_.collectOne() || compact(kFast) || compact(kSlow) || shrinkIndex() ||
                index_.dropIfEmpty();
  }
  for (const Tier tier : kTiers) {
    const uint32_t allocated = slabs_.own(tier).allocated;
    slabs_.returnSpares(tier, 0);
    hasFreed |= slabs_.own(tier).allocated != allocated;
  }
  return hasFreed;
}

float Reclaimer::marginalWarmth(bool isForDemotion, std::optional<Tier> tier) {
  Sample sample;
  if (shardPools_.view().garbageBytes() == 0)
    sampler_.draw({nullptr, tier}, PolicyChoice::kMaxSamples, sample);
  if (sample.count == 0) return HUGE_VALF;
  std::array<float, PolicyChoice::kMaxSamples> warmths{};
  std::transform(sample.begin(), sample.end(), warmths.begin(), [&](Handle handle) {
    if (isForDemotion) return picker_.warmthOf(handle);
    return -static_cast<float>(cache_.access(cache_.entry(handle)).age(context_.now));
  });
  auto* lowQuartile = warmths.begin() + sample.count / 4;
  std::nth_element(warmths.begin(), lowQuartile, warmths.begin() + sample.count);
  return *lowQuartile;
}

Sample Reclaimer::sampleNewest(const Tenant& tenant) {
  const Pool* largest = &tenant;
  cache_.forEachPool(tenant, [&](const Pool& pool) {
    if (shardPools_.of(pool).bytes > shardPools_.of(*largest).bytes) largest = &pool;
  });
  const bool isMostlySlow =
      shardPools_.of(*largest, kSlow).entries > shardPools_.of(*largest, kFast).entries;
  Sample sample;
  sampler_.draw({largest, isMostlySlow ? std::optional(kSlow) : std::nullopt},
                PolicyChoice::kMaxSamples, sample);
  std::array<std::pair<uint64_t, uint64_t>, PolicyChoice::kMaxSamples> aged;
  std::transform(sample.begin(), sample.end(), aged.begin(), [&](Handle handle) {
    return std::pair(cache_.access(cache_.entry(handle)).age(context_.now), handle.bits());
  });
  std::sort(aged.begin(), aged.begin() + sample.count);
  sample.count = std::min<uint32_t>(sample.count, PolicyChoice::kMaxSamples / 8);
  for (uint32_t at = 0; at < sample.count; at++)
    sample.handles[at] = Handle::fromWord(aged[at].second);
  return sample;
}

uint64_t Reclaimer::longestIdle(const Pool& pool, std::optional<Tier> tier) {
  Sample sample;
  sampler_.draw({&pool, tier}, pool.samples, sample);
  uint64_t longest = 0;
  for (const Handle handle : sample)
    longest = std::max(longest, cache_.access(cache_.entry(handle)).age(context_.now) + 1);
  return longest;
}

}  // namespace tiercache
