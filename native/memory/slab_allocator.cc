#include "memory/slab_allocator.h"

#include <cstring>
#include <utility>

namespace tiercache {

SlabAllocatorLock::SlabAllocatorLock(SlabAllocator& slabAllocator, uint64_t timeoutMicros)
    : slabAllocator_(slabAllocator) {
  const os::RobustMutex::Outcome outcome = slabAllocator.mutex_.lock(timeoutMicros);
  isHeld_ = outcome != os::RobustMutex::Outcome::Busy;
  started_ = slabAllocator.timer_.start();
  if (outcome != os::RobustMutex::Outcome::Inherited) return;
  for (const Tier tier : kTiers) recount(tier);
}

SlabAllocatorLock::~SlabAllocatorLock() {
  if (!isHeld_) return;
  slabAllocator_.timer_.stop(started_);
  slabAllocator_.mutex_.unlock();
}

void SlabAllocatorLock::recount(Tier tier) {
  const auto* first = reinterpret_cast<const uint8_t*>(shardOfSlab(tier));
  const uint32_t touched = state(tier).touched;
  state(tier).allocated = touched - std::count(first, first + touched, 0);
  state(tier).firstFree = 0;
}

SlabId SlabAllocatorLock::take(Tier tier, ShardId shard) {
  TierSlabs& slabs = state(tier);
  if (slabs.freeCount() == 0) return {};
  uint32_t number = slabs.touched;
  if (slabs.allocated == number) {
    slabs.touched = number + 1;
  } else {
    const auto* first = reinterpret_cast<const uint8_t*>(shardOfSlab(tier));
    const void* found = std::memchr(first + slabs.firstFree, 0, number - slabs.firstFree);
    number = static_cast<const uint8_t*>(found) - first;
  }
  shardOfSlab(tier)[number] = shard + 1;
  slabs.firstFree = number + 1;
  slabs.allocated += 1;
  slabs.peakAllocated = std::max(slabs.peakAllocated, slabs.allocated.get());
  return {tier, number};
}

void SlabAllocatorLock::giveBack(SlabId id) {
  TierSlabs& slabs = state(id.tier());
  shardOfSlab(id.tier())[id.number()] = 0;
  slabs.firstFree = std::min(slabs.firstFree, id.number());
  slabs.allocated -= 1;
}

void SlabAllocatorLock::lowerTop(Tier tier, uint32_t floor) {
  uint32_t touched = state(tier).touched;
  while (touched > floor && shardOfSlab(tier)[touched - 1] == 0) touched--;
  state(tier).touched = touched;
}

uint32_t SlabAllocatorLock::takePeakAllocated(Tier tier) {
  return std::exchange(state(tier).peakAllocated, state(tier).allocated);
}

}  // namespace tiercache
