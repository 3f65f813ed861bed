#include "engine/mover/mover.h"

#include "engine/mover/maintenance.h"
#include "os/system.h"

namespace tiercache {
namespace {

constexpr int kLongestBatch = 128;

// While there is work now and then, polling is cheaper than a system call in each request.
constexpr uint64_t kPollMicros = 1000;
constexpr int kPollsBeforeSleep = 2;

// Lets expired entries gather, so that a slab is not swept for each one.
constexpr uint64_t kSweepIntervalMicros = 50'000;

// A process's death wakes nobody, so the movers of a shared cache check for one this often.
constexpr uint64_t kDeathCheckMicros = 500'000;

// A mover that has had a backlog for this long wakes another.
constexpr uint64_t kHelpAfterMicros = 2000;

// A queue this long wakes the mover early. Requests carry out promotions themselves only if the
// mover then does not get to run.
constexpr uint32_t kBacklog = PromotionQueue::kSize / 4;
constexpr uint64_t kStarvedAfterMicros = 3 * kPollMicros;
constexpr int kRequestBatch = 8;

bool tryLock(os::RobustMutex& activeLock) {
  return activeLock.lock(0) != os::RobustMutex::Outcome::Busy;
}

}  // namespace

Mover::~Mover() {
  if (!thread_.joinable()) return;
  isStopping_ = true;
  state_.helpWakeup.ring();
  state_.wakeup.ring();
  thread_.join();
}

void Mover::start() {
  firstShard_ = os::randomSeed() % cache_.settings.shardCount;
  thread_ = os::startThread("tiercache-mover", [this] {
    Codecs::useMovers();
    if (!standBy()) return;
    state_.asleep = false;
    lead();
    state_.activeLocks[0].unlock();
    state_.helpWakeup.ring(1);
  });
}

void Mover::wake() {
  if (state_.asleep.exchange(false)) state_.wakeup.ring();
}

bool Mover::isNeeded(ShardId shard, uint64_t deadline) const {
  const ShardState& state = cache_.shards[shard].state;
  return deadline < state_.nextWakeAt || needsEviction(cache_, state) ||
         needsDemotion(cache_, state) || prefaulter_.isBehind() || trainer_.isDue() ||
         (!state_.isTrimming && trimmer_.isWanted());
}

[[gnu::noinline]] void Mover::requestPromotion(const Key& key, uint64_t now) {
  const PromotionQueue& queue = cache_.shards[key.shard].state.promotions;
  const uint32_t waiting = queue.length();
  queue.push(key.hash);
  if (state_.asleep) wake();
  if (cache_.settings.background) {
    if (waiting == kBacklog) state_.wakeup.ring();
    if (waiting <= kBacklog || os::nowMicros() < state_.lastRound + kStarvedAfterMicros) return;
  } else if (waiting < kRequestBatch) {
    return;
  }
  try {
    const ShardLock lock = ShardLock::bestEffort(shards_, key.shard, now);
    if (!lock) return;
    Maintenance maintenance(cache_, *lock, 0);
    for (int done = 1;
         maintenance.promoteNext() && (done < kRequestBatch || lock->promotions.peek() != 0);)
      done++;
  } catch (const Contended&) {  // NOLINT(bugprone-empty-catch): the next hit asks again.
  }
}

void Mover::trainNow() {
  try {
    // Other threads may keep making tenants due.
    for (uint32_t left = cache_.adminState.poolCount + 1; left > 0 && trainer_.isDue(); left--)
      trainer_.reviewOne();
    trainer_.freeRetired();
    if (!cache_.adminState.isResizing) return;
    const AdminLock admin(shards_, kBriefWaitMicros);
    while (admin && resizer_.step(admin)) {
    }
  } catch (const Contended&) {  // NOLINT(bugprone-empty-catch): the work stays due.
  }
}

void Mover::runToCompletion(uint64_t now) {
  const uint64_t expiredBy = cache_.expiryClockMicros();
  if (cache_.adminState.mayHaveDrops || cache_.adminState.isResizing) {
    AdminLock admin(shards_);
    registry_.finishDrops(admin);
    while (resizer_.step(admin)) admin.yield();
  }
  // What one shard frees or takes can leave another with work.
  constexpr int kMostRounds = 4;
  bool hasWorked = true;
  for (int round = 0; hasWorked && round < (cache_.isSharded() ? kMostRounds : 1); round++) {
    hasWorked = false;
    for (ShardId id = 0; id < cache_.settings.shardCount; id++) {
      ShardLock lock = ShardLock::asWriter(shards_, id, now);
      Maintenance maintenance(cache_, *lock, expiredBy);
      // Other threads may keep adding work, so the loop is bounded, at enough steps to move
      // everything twice.
      uint64_t steps = 2 * lock->state.totals.entryCount() + PromotionQueue::kSize +
                       cache_.slabs.state(kFast).limit + cache_.slabs.state(kSlow).limit;
      for (; steps-- > 0 && maintenance.step(); lock.yield()) hasWorked = true;
    }
  }
  if (cache_.compresses(kSlow)) trainNow();
  if (cache_.settings.background) {
    wake();
  } else {
    trimmer_.trimNow();
  }
}

Mover::WorkLeft Mover::maintainShard(ShardId shard, uint64_t expiredBy) {
  // In a cache with its own clock, Engine::setClock removes the expired entries.
  if (cache_.settings.hasOwnClock) expiredBy = 0;
  if (!unfinished_.test(shard) && !Maintenance::isDue(cache_, cache_.shards[shard], expiredBy))
    return WorkLeft::Nothing;
  const ShardLock lock = ShardLock::bestEffort(shards_, shard, cache_.publishedNow());
  if (!lock) return WorkLeft::Interrupted;
  Maintenance maintenance(cache_, *lock, expiredBy);
  unfinished_.set(shard);
  for (int steps = 1; steps <= kLongestBatch; steps++) {
    if (!maintenance.step()) {
      unfinished_.reset(shard);
      return steps > 1 ? WorkLeft::Finished : WorkLeft::Nothing;
    }
    // With only one shard the mover pauses, as it would otherwise take the lock straight back.
    if (lock.isWanted()) return cache_.isSharded() ? WorkLeft::Backlog : WorkLeft::Interrupted;
  }
  return WorkLeft::Backlog;
}

Mover::WorkLeft Mover::maintainShards(uint64_t expiredBy) {
  const uint32_t count = cache_.settings.shardCount;
  WorkLeft left = WorkLeft::Nothing;
  for (uint32_t step = 0; step < count && !isStopping_; step++) {
    try {
      left = std::max(left, maintainShard((firstShard_ + step) % count, expiredBy));
    } catch (const Contended&) {
      left = std::max(left, WorkLeft::Interrupted);
    }
  }
  return left;
}

// Does the work that belongs to no single shard: prefaulting and trimming memory, dictionaries, and
// finishing audits, drops and resizes.
Mover::WorkLeft Mover::maintainCache(uint64_t nowMicros) {
  const AdminState& adminState = cache_.adminState;
  UnlockedState& unlocked = cache_.unlocked;
  if (unlocked.recordedBelow != 0 && unlocked.recordedUntil < nowMicros) unlocked.recordedBelow = 0;
  prefaulter_.catchUp();
  try {
    if (trainer_.isDue()) trainer_.reviewOne();
    trainer_.freeRetired();
    if (unlocked.needsAudit || adminState.mayHaveDrops || adminState.isResizing) {
      const AdminLock admin(shards_, 0);
      if (!admin) return WorkLeft::Interrupted;
      admin.auditIfNeeded();
      registry_.continueDrops(admin);
      if (resizer_.step(admin)) return WorkLeft::Backlog;
      if (unlocked.needsAudit || adminState.mayHaveDrops) return WorkLeft::Interrupted;
    }
    return trainer_.isDue() || (trimmer_.isWanted() && trimmer_.step(nowMicros))
               ? WorkLeft::Backlog
               : WorkLeft::Nothing;
  } catch (const Contended&) {
    return WorkLeft::Interrupted;
  }
}

void Mover::callForHelp(WorkLeft left, uint64_t nowMicros) {
  if (cache_.settings.mostMovers == 1 || !cache_.settings.shared) return;
  if (left != WorkLeft::Backlog || behindSince_ == 0) {
    behindSince_ = left == WorkLeft::Backlog ? nowMicros : 0;
  } else if (nowMicros - behindSince_ >= kHelpAfterMicros) {
    behindSince_ = nowMicros;
    state_.isHelpWanted = true;
    state_.helpWakeup.ring(1);
  }
}

void Mover::help() {
  const auto activeLocks =
      std::span(state_.activeLocks).first(cache_.settings.mostMovers).subspan(1);
  const auto activeLock = std::find_if(activeLocks.begin(), activeLocks.end(), tryLock);
  if (activeLock == activeLocks.end()) return;
  state_.helpsGiven++;
  for (WorkLeft left = WorkLeft::Backlog; left == WorkLeft::Backlog && !isStopping_;) {
    const uint64_t now = os::nowMicros();
    left = maintainShards(now - now % kSweepIntervalMicros);
    callForHelp(left, now);
  }
  activeLock->unlock();
}

// True once this thread leads.
bool Mover::standBy() {
  for (;;) {
    const uint32_t ticket = state_.helpWakeup.ticket();
    if (isStopping_) return false;
    if (tryLock(state_.activeLocks[0])) return true;
    if (state_.isHelpWanted.exchange(false)) {
      help();
    } else {
      state_.helpWakeup.wait(ticket, kDeathCheckMicros);
    }
  }
}

// A write that finishes just as `asleep` is set may not see the flag, and the previous round may
// not have seen that write. So the first sleep is short, and a long one comes only after a round
// that began with `asleep` already set (`isCertain`).
void Mover::sleep(uint32_t ticket, uint64_t nextSweep, bool isCertain) {
  uint64_t nextWakeAt = kNoDeadline;
  for (const ShardView& shard : cache_.shards) nextWakeAt = std::min(nextWakeAt, shard.earliest());
  nextWakeAt = cache_.settings.hasOwnClock ? kNoDeadline : std::max(nextWakeAt, nextSweep);
  // Before the next sweep no deadline is urgent, so writers need not wake the mover for one.
  state_.nextWakeAt = nextWakeAt == nextSweep ? 0 : nextWakeAt;
  state_.isTrimming = trimmer_.isWanted();
  if (!isCertain) state_.asleep = true;
  if (state_.isTrimming) nextWakeAt = std::min(nextWakeAt, trimmer_.nextRound());

  const uint64_t now = os::nowMicros();
  uint64_t timeout =
      nextWakeAt == kNoDeadline ? os::kForever : nextWakeAt - std::min(nextWakeAt, now);
  if (cache_.settings.shared) timeout = std::min(timeout, kDeathCheckMicros);
  state_.wakeup.wait(ticket, isCertain ? timeout : kPollMicros);
}

void Mover::lead() {
  uint64_t expiredBy = 0;
  for (int idlePolls = 0;;) {
    const uint32_t ticket = state_.wakeup.ticket();
    const bool wasAsleep = state_.asleep;
    if (isStopping_) return;
    const uint64_t now = os::nowMicros();
    if (now >= expiredBy + kSweepIntervalMicros) expiredBy = now;

    state_.lastRound = now;
    WorkLeft left = maintainShards(expiredBy);
    callForHelp(left, now);
    left = std::max(left, maintainCache(now));
    idlePolls = left == WorkLeft::Nothing ? std::min(idlePolls, kPollsBeforeSleep) + 1 : 0;
    if (idlePolls > kPollsBeforeSleep) {
      sleep(ticket, expiredBy + kSweepIntervalMicros, wasAsleep);
      continue;
    }
    if (wasAsleep) state_.asleep = false;
    if (left != WorkLeft::Backlog) state_.wakeup.wait(ticket, kPollMicros);
  }
}

}  // namespace tiercache
