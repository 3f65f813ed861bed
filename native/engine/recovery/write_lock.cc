#include "engine/recovery/write_lock.h"

#include "engine/recovery/repair.h"

namespace tiercache {

using Outcome = os::RobustMutex::Outcome;

bool WriteLock::contend(Outcome outcome, uint64_t timeoutMicros) {
  constexpr int kSpins = 128;
  constexpr int kPausesPerSpin = 8;
  // A waiter that is killed just as it is woken takes the wake-up with it, so no sleep is long.
  constexpr uint64_t kLongestSleepMicros = 10'000;

  Header& header = core_.header;
  if (outcome == Outcome::Busy && timeoutMicros == 0) return false;
  uint64_t slept = 0;
  for (int attempt = 0; outcome == Outcome::Busy && slept < timeoutMicros;) {
    if (!header.lockIsWanted) header.lockIsWanted = true;
    if (attempt < kSpins) {
      attempt++;
      for (int pause = 0; pause < kPausesPerSpin; pause++) pauseCpu();
      outcome = header.lock.tryLock();
    } else {
      const uint64_t sleep = std::min(timeoutMicros - slept, kLongestSleepMicros);
      outcome = header.lock.lock(sleep);
      slept += sleep;
    }
  }
  header.lockIsWanted = false;
  if (outcome == Outcome::Inherited) repair(core_);
  return outcome != Outcome::Busy;
}

void WriteLock::yield() {
  constexpr uint64_t kTurnMicros = 50;
  if (!isWanted()) return;
  core_.header.lockIsWanted = false;
  core_.header.lock.unlock();
  os::sleepMicros(kTurnMicros);
  contend(core_.header.lock.tryLock(), os::kForever);
}

}  // namespace tiercache
