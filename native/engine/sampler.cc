#include "engine/sampler.h"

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
    const Roster& roster = core_.pools.roster(tier);
    const Tenant* owner = scope.owner;
    slabs.tiers[tier] = owner != nullptr ? roster.of(ownerNumber(owner->id)) : roster.all();
    entries += (owner != nullptr ? owner->entries : core_.header.totals.entries)[tier];
  }

  sample.count = 0;
  if (entries <= count) {
    takeAll(slabs, sample);
  } else if (slabs.size() <= kFewSlabs) {
    drawFromFew(slabs, count, sample);
  } else {
    drawFromMany(slabs, count, sample);
  }
  // The loads overlap, so together they cost one trip to the slow tier.
  if (std::any_of(sample.begin(), sample.end(), [](Handle one) { return one.tier() == kSlow; })) {
    core_.touch(kSlow);
  }
}

void Sampler::add(SlabId id, Handle handle, Sample& sample) const {
  if (core_.slabs[id].sizeClass == SizeClasses::kPieces) {
    handle = records_.findByHash(core_.piece(handle).hash).value().entry.handle();
  }
  prefetch(core_.slabs.address(handle));
  sample.handles[sample.count++] = handle;
}

void Sampler::takeAll(const SlabSet& slabs, Sample& sample) const {
  for (uint32_t position = 0; position < slabs.size(); position++) {
    const SlabId id = slabs[position];
    if (core_.slabs[id].sizeClass == SizeClasses::kPieces) continue;
    core_.pools.forEachLive(id, [&](Handle handle) { add(id, handle, sample); });
  }
}

Handle Sampler::nthLive(SlabId id, uint32_t nth) const {
  const uint64_t* bitmap = core_.slabs[id].bitmap();
  uint32_t word = 0;
  for (uint32_t live = 0; nth >= (live = std::popcount(bitmap[word])); word++) nth -= live;
  uint64_t bits = bitmap[word];
  for (; nth > 0; nth--) bits &= bits - 1;
  return core_.pools.slotAt(id, word * 64 + std::countr_zero(bits));
}

// A few slabs may be mostly empty, so each is weighted by what it holds.
void Sampler::drawFromFew(const SlabSet& slabs, uint32_t count, Sample& sample) {
  std::array<uint32_t, kFewSlabs> used{};
  uint32_t total = 0;
  for (uint32_t position = 0; position < slabs.size(); position++) {
    total += used[position] = core_.slabs[slabs[position]].used;
  }
  while (sample.count < count) {
    uint32_t nth = core_.random.below(total);
    uint32_t position = 0;
    for (; nth >= used[position]; position++) nth -= used[position];
    add(slabs[position], nthLive(slabs[position], nth), sample);
  }
}

// Draws slots and rejects the free ones, in stages so that the cache misses overlap.
void Sampler::drawFromMany(const SlabSet& slabs, uint32_t count, Sample& sample) {
  constexpr int kRejectingRounds = 6;
  std::array<SlabId, PolicyChoice::kMaxSamples> ids;
  for (int round = 0; sample.count < count; round++) {
    const uint32_t missing = count - sample.count;
    for (uint32_t drawn = 0; drawn < missing; drawn++) {
      ids[drawn] = slabs[core_.random.below(slabs.size())];
      prefetch(&core_.slabs[ids[drawn]]);
    }
    for (const SlabId id : std::span(ids).first(missing)) {
      const Slab& slab = core_.slabs[id];
      const uint32_t slot = core_.random.below(core_.pools.classes().slotsPerSlab(slab.sizeClass));
      if (slab.isLive(slot)) {
        add(id, core_.pools.slotAt(id, slot), sample);
      } else if (round >= kRejectingRounds) {
        add(id, nthLive(id, core_.random.below(slab.used)), sample);
      }
    }
  }
}

}  // namespace tiercache
