#include "memory/depot.h"

#include <cstring>
#include <utility>

namespace tiercache {

DepotLock::DepotLock(Depot& depot, uint64_t timeoutMicros) : depot_(depot) {
  const os::RobustMutex::Outcome outcome = depot.mutex_.lock(timeoutMicros);
  isHeld_ = outcome != os::RobustMutex::Outcome::Busy;
  started_ = depot.timer_.start();
  if (outcome != os::RobustMutex::Outcome::Inherited) return;
  for (const Tier tier : kTiers) recount(tier);
}

DepotLock::~DepotLock() {
  if (!isHeld_) return;
  depot_.timer_.stop(started_);
  depot_.mutex_.unlock();
}

void DepotLock::recount(Tier tier) {
  const auto* first = reinterpret_cast<const uint8_t*>(holders(tier));
  const uint32_t touched = state(tier).touched;
  state(tier).held = touched - std::count(first, first + touched, 0);
  state(tier).firstFree = 0;
}

SlabId DepotLock::take(Tier tier, ShardId shard) {
  TierSlabs& slabs = state(tier);
  if (slabs.freeCount() == 0) return {};
  uint32_t number = slabs.touched;
  if (slabs.held == number) {
    slabs.touched = number + 1;
  } else {
    const auto* first = reinterpret_cast<const uint8_t*>(holders(tier));
    const void* found = std::memchr(first + slabs.firstFree, 0, number - slabs.firstFree);
    number = static_cast<const uint8_t*>(found) - first;
  }
  holders(tier)[number] = shard + 1;
  slabs.firstFree = number + 1;
  slabs.held += 1;
  slabs.mostHeld = std::max(slabs.mostHeld, slabs.held.get());
  return {tier, number};
}

void DepotLock::giveBack(SlabId id) {
  TierSlabs& slabs = state(id.tier());
  holders(id.tier())[id.number()] = 0;
  slabs.firstFree = std::min(slabs.firstFree, id.number());
  slabs.held -= 1;
}

void DepotLock::lowerTop(Tier tier, uint32_t floor) {
  uint32_t touched = state(tier).touched;
  while (touched > floor && holders(tier)[touched - 1] == 0) touched--;
  state(tier).touched = touched;
}

uint32_t DepotLock::takeMostHeld(Tier tier) {
  return std::exchange(state(tier).mostHeld, state(tier).held);
}

}  // namespace tiercache
