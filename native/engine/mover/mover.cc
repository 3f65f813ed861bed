#include "engine/mover/mover.h"

namespace tiercache {
namespace {

constexpr int kShortestBatch = 8;
constexpr int kLongestBatch = 1024;

// While there is work now and then, polling is cheaper than a system call in each request.
constexpr uint64_t kNapMicros = 1000;
constexpr int kNapsBeforeSleep = 2;

// Lets expired entries gather, so that a slab is not swept for each one.
constexpr uint64_t kSweepIntervalMicros = 50'000;

// Nobody rings when a process dies, so the threads of a shared cache look this often.
constexpr uint64_t kWatchMicros = 250'000;

// Requests take over once this many promotions wait.
constexpr uint32_t kBacklog = PromotionQueue::kSize / 2;

}  // namespace

Mover::~Mover() {
  if (!thread_.joinable()) return;
  isStopping_ = true;
  stopBell_.ring();
  state_.bell.ring();
  thread_.join();
}

void Mover::start() {
  thread_ = os::startThread("tiercache-mover", [this] {
    if (!takeOffice()) return;
    loop();
    state_.lock.unlock();
  });
}

bool Mover::takeOffice() {
  while (state_.lock.tryLock() == os::RobustMutex::Outcome::Busy) {
    const uint32_t ticket = stopBell_.ticket();
    if (isStopping_) return false;
    stopBell_.wait(ticket, kWatchMicros);
  }
  state_.asleep = false;
  return true;
}

void Mover::wake() {
  if (state_.asleep.exchange(false)) state_.bell.ring();
}

[[gnu::noinline]] void Mover::requestPromotion(uint64_t hash) {
  PromotionQueue& queue = core_.header.promotions;
  const uint32_t waiting = queue.length();
  if (waiting < PromotionQueue::kSize) {
    queue.hashes[queue.pushed.fetch_add(1) % PromotionQueue::kSize] = hash;
  }
  if (state_.asleep) wake();
  if (waiting < (core_.settings.background ? kBacklog : kShortestBatch)) return;
  if (const WriteLock lock{core_, 0}) {
    for (int done = 0; done < kShortestBatch && promoteNext();) done++;
  }
}

bool Mover::promoteNext() {
  PromotionQueue& queue = core_.header.promotions;
  if (queue.length() == 0) return false;
  Published<uint64_t>& place = queue.hashes[queue.taken % PromotionQueue::kSize];
  const uint64_t hash = place;
  place = 0;
  queue.taken += 1;
  if (queue.length() > 1) {
    core_.index.prefetchBuckets(
        core_.index.probe(queue.hashes[queue.taken % PromotionQueue::kSize]));
  }
  if (hash != 0) space_.promote(hash);
  return true;
}

bool Mover::restoreWatermarks(uint64_t clock) {
  state_.isDemoting =
      state_.isDemoting ? space_.freeShare(kFast) < kHighWatermark : space_.needsDemotion();
  if (state_.isDemoting && space_.demoteOne(clock)) return true;
  state_.isEvicting =
      state_.isEvicting ? space_.freeShare() < kHighWatermark : space_.needsEviction();
  return state_.isEvicting && space_.freeSomething(nullptr);
}

bool Mover::step(uint64_t expiredBy, uint64_t clock) {
  return registry_.continueDrops() || resizer_.step() || space_.expiry().sweepOne(expiredBy) ||
         promoteNext() || restoreWatermarks(clock) ||
         (core_.index.isSparse(core_.header.totals.entryCount()) && core_.index.merge());
}

void Mover::runToCompletion() {
  const uint64_t now = os::nowMicros();
  WriteLock lock(core_);
  // Others may add work for ever, so it ends after enough steps to move everything twice.
  uint64_t steps = 2 * core_.header.totals.entryCount() + PromotionQueue::kSize +
                   core_.slabs.state(kFast).limit + core_.slabs.state(kSlow).limit;
  while (steps-- > 0 && step(now, core_.now())) lock.yield();
}

Mover::Batch Mover::runBatch(uint64_t expiredBy) {
  for (bool hasWorked = false; !isStopping_; hasWorked = true) {
    const WriteLock lock(core_, 0);
    if (!lock) return Batch::Interrupted;
    // Read once: each look at the request clock takes its cache line from the thread that serves.
    const uint64_t clock = core_.now();
    for (int steps = 0; steps < kLongestBatch; steps++) {
      if (!step(expiredBy, clock))
        return hasWorked || steps > 0 ? Batch::Finished : Batch::FoundNothing;
      if (steps >= kShortestBatch && lock.isWanted()) return Batch::Interrupted;
    }
  }
  return Batch::Finished;
}

// The flag goes up under the lock: a write is either seen here, or sees the flag.
void Mover::sleep(uint32_t ticket, uint64_t nextSweep) {
  uint64_t alarm = kNoDeadline;
  {
    const WriteLock lock(core_, 0);
    if (!lock || restoreWatermarks(core_.now())) return;
    alarm = std::max(space_.expiry().earliest(), nextSweep);
    // Before the next sweep no deadline is urgent, so writers need not ring for one.
    state_.alarm = alarm == nextSweep ? 0 : alarm;
    state_.asleep = true;
  }
  const uint64_t now = os::nowMicros();
  if (core_.header.promotions.length() == 0 && alarm > now) {
    const uint64_t timeout = alarm == kNoDeadline ? os::kForever : alarm - now;
    state_.bell.wait(ticket, core_.settings.shared ? std::min(timeout, kWatchMicros) : timeout);
  }
  state_.asleep = false;
}

void Mover::loop() {
  uint64_t expiredBy = 0;
  int idleNaps = 0;
  for (;;) {
    const uint32_t ticket = state_.bell.ticket();
    if (isStopping_) return;
    const uint64_t now = os::nowMicros();
    if (core_.header.recordedBelow != 0 && core_.header.recordedUntil < now)
      core_.header.recordedBelow = 0;
    if (now >= expiredBy + kSweepIntervalMicros) expiredBy = now;

    warmer_.catchUp();
    idleNaps =
        runBatch(expiredBy) == Batch::FoundNothing ? std::min(idleNaps, kNapsBeforeSleep) + 1 : 0;
    if (idleNaps > kNapsBeforeSleep) {
      sleep(ticket, expiredBy + kSweepIntervalMicros);
    } else {
      state_.bell.wait(ticket, kNapMicros);
    }
  }
}

}  // namespace tiercache
