#pragma once

#include "os/clock.h"
#include "os/sync.h"

namespace tiercache::os {

// Waits for a lock that wakes nobody when it is released.
template <typename TryLock>
LockOutcome pollForLock(uint64_t micros, TryLock tryLock) {
  // A holder that takes longer than this has lost its processor, or is stopped.
  constexpr uint64_t kEagerMicros = 1000;
  constexpr uint64_t kRestMicros = 100;
  for (const uint64_t start = nowMicros();;) {
    const LockOutcome outcome = tryLock();
    const uint64_t waited = nowMicros() - start;
    if (outcome != LockOutcome::Busy || waited >= micros) return outcome;
    sleepMicros(waited < kEagerMicros ? 1 : kRestMicros);
  }
}

}  // namespace tiercache::os
