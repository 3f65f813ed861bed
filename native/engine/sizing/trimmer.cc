#include "engine/sizing/trimmer.h"

namespace tiercache {

// In whole huge pages, with one to spare.
uint32_t Trimmer::slabsToKeep(Tier tier, uint32_t recentPeak) const {
  const uint32_t allocated = std::max(recentPeak, cache_.slabs.state(tier).allocated.get());
  const uint32_t perPage = pages_.slabsPerHugePage();
  return ((allocated + allocated / 8) / perPage + 2) * perPage;
}

bool Trimmer::hasSurplus(Tier tier, uint32_t recentPeak) const {
  const TierSlabs& state = cache_.slabs.state(tier);
  return state.touched > state.allocated && pages_.canLend(tier) &&
         state.touched > slabsToKeep(tier, recentPeak);
}

bool Trimmer::compactSome(const AdminLock& admin) {
  ShardSet& shardsWithSurplus = cache_.unlocked.shardsWithSurplus;
  for (ShardId id = 0; id < cache_.settings.shardCount; id++) {
    if (!shardsWithSurplus.has(id)) continue;
    ShardLock lock(admin, id);
    if (!lock) continue;
    if (!lock->reclaimer.giveBackIdleSlabs()) shardsWithSurplus.remove(id);
    lock.giveWay();
    return true;
  }
  return false;
}

bool Trimmer::lowerTops(const AdminLock& admin, std::array<uint32_t, 2> recentPeak) {
  return std::any_of(kTiers.begin(), kTiers.end(), [&](Tier tier) {
    return hasSurplus(tier, recentPeak[tier]) &&
           resizer_.lowerTop(admin, tier, slabsToKeep(tier, recentPeak[tier]), false);
  });
}

bool Trimmer::step(uint64_t nowMicros) {
  constexpr uint64_t kRoundMicros = 2'000'000;
  if (nowMicros >= nextRound_) {
    nextRound_ = nowMicros + kRoundMicros;
    isCompacting_ = true;
  }
  if (!isCompacting_ && !hasSurplus(kFast, recentPeak_[kFast]) &&
      !hasSurplus(kSlow, recentPeak_[kSlow]))
    return false;

  const AdminLock admin(shards_, kBriefWaitMicros);
  if (!admin) throw Contended{};
  if (!isCompacting_) return lowerTops(admin, recentPeak_);
  if (compactSome(admin)) return true;

  SlabAllocatorLock slabAllocator(shards_.slabAllocator(), kBriefWaitMicros);
  if (!slabAllocator) throw Contended{};
  for (const Tier tier : kTiers) {
    const uint32_t peak = slabAllocator.takePeakAllocated(tier);
    recentPeak_[tier] = std::max(peak, std::exchange(lastRoundPeak_[tier], peak));
  }
  isCompacting_ = false;
  return true;
}

void Trimmer::trimNow() {
  if (!isWanted()) return;
  AdminLock admin(shards_);
  // Other threads may keep freeing memory, so the loop is bounded, at enough steps to move
  // everything twice.
  uint64_t steps =
      4 * (uint64_t{cache_.slabs.state(kFast).touched} + cache_.slabs.state(kSlow).touched);
  while (steps-- > 0 && (compactSome(admin) || lowerTops(admin, {}))) admin.yield();
}

}  // namespace tiercache
