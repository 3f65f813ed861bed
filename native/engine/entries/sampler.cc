#include "engine/entries/sampler.h"

namespace tiercache {
namespace {

constexpr uint32_t kFewSlabs = 16;

}  // namespace

struct Sampler::SlabSet {
  std::array<std::span<const SlabId>, 2> tiers;

  uint32_t size() const { return tiers[kFast].size() + tiers[kSlow].size(); }
  const SlabId& operator[](uint32_t position) const {
    const size_t fast = tiers[kFast].size();
    return position < fast ? tiers[kFast][position] : tiers[kSlow][position - fast];
  }
};

void Sampler::draw(Scope scope, uint32_t count, Sample& sample) {
  SlabSet slabs;
  uint64_t entries = 0;
  for (const Tier tier : kTiers) {
    if (scope.tier && *scope.tier != tier) continue;
    const SlabList& slabList = slots_.slabList(tier);
    const Pool* pool = scope.pool;
    slabs.tiers[tier] = pool != nullptr ? slabList.of(poolNumber(pool->id)) : slabList.all();
    entries += (pool != nullptr ? shardPools_[*pool].entries : shardPools_.totals().entries)[tier];
  }

  sample.count = 0;
  if (entries <= count) {
    takeAll(slabs, sample);
  } else if (slabs.size() <= kFewSlabs) {
    drawFromFew(slabs, count, sample);
  } else {
    drawFromMany(slabs, entries, count, sample);
  }
  // The loads overlap, so together they cost one trip to the slower tier among them.
  const Handle* slowest = std::ranges::max_element(sample, {}, &Handle::tier);
  if (slowest != sample.end()) cache_.slabs.emulateAccess(*slowest);
}

void Sampler::add(Handle handle, Sample& sample) const {
  prefetch(cache_.slabs.address(handle));
  sample.handles[sample.count++] = handle;
}

void Sampler::takeAll(const SlabSet& slabs, Sample& sample) const {
  for (uint32_t position = 0; position < slabs.size(); position++) {
    slots_.forEachLive(slabs[position], [&](Handle handle) { add(handle, sample); });
  }
}

Handle Sampler::nthLive(SlabId id, uint32_t nth) const {
  const uint64_t* bitmap = cache_.slabs[id].bitmap();
  uint32_t word = 0;
  for (uint32_t live = 0; nth >= (live = std::popcount(bitmap[word])); word++) nth -= live;
  uint64_t bits = bitmap[word];
  for (; nth > 0; nth--) bits &= bits - 1;
  return slots_.slotAt(id, word * 64 + std::countr_zero(bits));
}

// A few slabs may be mostly empty, so each is weighted by what it holds.
void Sampler::drawFromFew(const SlabSet& slabs, uint32_t count, Sample& sample) {
  std::array<uint32_t, kFewSlabs> used{};
  uint32_t total = 0;
  for (uint32_t position = 0; position < slabs.size(); position++) {
    total += used[position] = cache_.slabs[slabs[position]].used;
  }
  while (sample.count < count) {
    uint32_t nth = context_.random.below(total);
    uint32_t position = 0;
    for (; nth >= used[position]; position++) nth -= used[position];
    add(nthLive(slabs[position], nth), sample);
  }
}

// Uses rejection sampling: it draws a slab, and accepts it in proportion to its entries against
// `mostUsed`, the most seen in any slab. That is capped at four times the mean, to bound the
// rejections. Entries of a rare and much smaller size are then drawn too seldom, but they take
// little memory. The work is done in separate loops so that the cache misses overlap.
void Sampler::drawFromMany(const SlabSet& slabs, uint64_t entries, uint32_t count, Sample& sample) {
  constexpr uint32_t kMostDrawsPerEntry = 4;
  const auto mean = static_cast<uint32_t>(entries / slabs.size());
  uint32_t mostUsed = mean;
  Random random(context_.random.next());
  std::array<SlabId, PolicyChoice::kMaxSamples> ids;
  while (sample.count < count) {
    const std::span drawn = std::span(ids).first(count - sample.count);
    for (SlabId& id : drawn) id = slabs[random.below(slabs.size())];
    for (const SlabId id : drawn) mostUsed = std::max<uint32_t>(mostUsed, cache_.slabs[id].used);
    mostUsed = std::min(mostUsed, kMostDrawsPerEntry * mean);

    for (const SlabId id : drawn) {
      const Slab& slab = cache_.slabs[id];
      const uint32_t nth = random.below(std::max<uint32_t>(mostUsed, slab.used));
      if (nth >= slab.used) continue;
      const uint32_t slots = cache_.classes.slotsPerSlab(slab.sizeClass);
      const uint32_t slot = slab.used == slots ? nth : random.below(slots);
      add(slab.used == slots || slab.isLive(slot) ? slots_.slotAt(id, slot) : nthLive(id, nth),
          sample);
    }
  }
}

}  // namespace tiercache
