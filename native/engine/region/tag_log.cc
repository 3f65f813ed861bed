#include "engine/region/tag_log.h"

#include <chrono>

#include "os/clock.h"

namespace tiercache {

void TagLog::start() {
  const auto sinceEpoch = std::chrono::system_clock::now().time_since_epoch();
  origin_ =
      std::chrono::duration_cast<std::chrono::microseconds>(sinceEpoch).count() - os::nowMicros();
}

uint64_t TagLog::realTime() const {
  return origin_ + os::nowMicros();
}

uint64_t TagLog::now() const {
  return std::max(realTime(), lastChange_.get());
}

void TagLog::Times::raise(TagTimes to) {
  if (to.deletedAt > deletedAt) deletedAt = to.deletedAt;
  if (to.expiredAt > expiredAt) expiredAt = to.expiredAt;
}

size_t TagLog::Set::find(uint64_t hash) const {
  size_t way = 0;
  while (way < kWays && hashes[way] != hash) way++;
  return way;
}

// The new tag starts from the floor, since it may have been forgotten before. In this order, every
// tag's times are late enough after each store.
size_t TagLog::Set::replaceOldest(uint64_t hash) {
  const auto oldest =
      std::ranges::min_element(times, {}, [](const Times& one) { return one.get().latest(); });
  floor.raise(oldest->get());
  oldest->raise(floor.get());
  const size_t way = oldest - times.begin();
  hashes[way] = hash;
  return way;
}

void TagLog::add(std::span<const uint64_t> hashes, TagChange change) {
  // Each change takes a microsecond of its own, so over a million a second would run the clock
  // ahead. This keeps it within the millisecond that JavaScript's dates resolve.
  constexpr uint64_t kMostLeadMicros = 1000;
  lock_.lock(os::kForever);
  const uint64_t real = realTime();
  const uint64_t time = std::max(real, lastChange_.get()) + 1;
  lastChange_ = time;
  for (const uint64_t hash : hashes) {
    Set& set = sets_[hash % kSets];
    size_t way = set.find(hash);
    if (way == kWays) way = set.replaceOldest(hash);
    (change == TagChange::Deletion ? set.times[way].deletedAt : set.times[way].expiredAt) = time;
  }
  lock_.unlock();
  if (time - real > kMostLeadMicros) os::sleepMicros(kMostLeadMicros / 2);
}

TagTimes TagLog::timesOf(uint64_t hash) const {
  const Set& set = sets_[hash % kSets];
  const size_t way = set.find(hash);
  return (way == kWays ? set.floor : set.times[way]).get();
}

}  // namespace tiercache
