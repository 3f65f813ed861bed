// A lock is a word that holds its owner's token. Whoever finds it taken asks now and then whether
// the owner lives, and takes it over if not.
#include "os/fallback/process.h"
#include "os/polling.h"
#include "os/system.h"

namespace tiercache::os {
namespace {

// Asking is a system call, so all who want one lock ask no more often than this together.
constexpr uint64_t kAskEveryMicros = 1000;

constexpr int kThreadBits = 64 - kProcessTokenBits;

struct OwnedLock {
  std::atomic<ProcessToken> owner;
  std::atomic<uint64_t> askedAt;
};

bool isTimeToAsk(OwnedLock& lock) {
  uint64_t askedAt = lock.askedAt.load(std::memory_order_relaxed);
  const uint64_t now = nowMicros();
  return now - askedAt >= kAskEveryMicros &&
         lock.askedAt.compare_exchange_strong(askedAt, now, std::memory_order_relaxed);
}

}  // namespace

uint8_t lockLayout() {
  return 3;
}

// A region starts as zeros, which is a free lock.
void ProcessLock::initialize() {}

LockOutcome ProcessLock::tryLock() {
  auto& lock = as<OwnedLock>();
  const ProcessToken self = ownProcess();
  ProcessToken owner = 0;
  if (lock.owner.compare_exchange_strong(owner, self, std::memory_order_acquire))
    return LockOutcome::Acquired;
  if (owner == self || !isTimeToAsk(lock) || processLives(owner)) return LockOutcome::Busy;
  // The dead cannot lock again, so of all who saw this owner only one succeeds.
  return lock.owner.compare_exchange_strong(owner, self, std::memory_order_acquire)
             ? LockOutcome::Inherited
             : LockOutcome::Busy;
}

LockOutcome ProcessLock::lockWithin(uint64_t micros) {
  return pollForLock(micros, [this] { return tryLock(); });
}

void ProcessLock::unlock() {
  as<OwnedLock>().owner.store(0, std::memory_order_release);
}

ThreadId threadId() {
  static std::atomic<uint16_t> threads;
  static thread_local const uint16_t number = threads++;
  static_assert(sizeof number * CHAR_BIT == kThreadBits);
  return ownProcess() << kThreadBits | number;
}

bool threadLives(ThreadId id) {
  const ProcessToken process = id >> kThreadBits;
  return process == ownProcess() || processLives(process);
}

}  // namespace tiercache::os
