// Locks and wake-ups that live in a mapped region and work across processes.
#pragma once

#include <pthread.h>

#include <atomic>
#include <climits>
#include <cstdint>
#include <functional>
#include <thread>
#include <utility>

namespace tiercache::os {

inline constexpr uint64_t kForever = UINT64_MAX;

// Between processes, a mutex that the kernel frees when its holder dies. Within one, where only the
// mover contends, a flag: releasing that does not wait for the holder's stores to reach the cache.
class RobustMutex {
 public:
  enum class Outcome {
    Busy,
    Acquired,
    Inherited,  // Acquired from a holder that died: what it guards may be half changed.
  };

  void initialize(bool betweenProcesses);

  // With no time at all, it does not ask the holder to give way.
  Outcome lock(uint64_t timeoutMicros) {
    const Outcome outcome = tryLock();
    return outcome == Outcome::Busy && timeoutMicros != 0 ? contend(timeoutMicros) : outcome;
  }

  void unlock() {
    looksHeld_.store(false, std::memory_order_release);
    if (isBetweenProcesses_) pthread_mutex_unlock(&mutex_);
  }

  // Whether somebody waits. A holder with a long job should then unlock, and call `standBack`.
  bool isWanted() const { return isWanted_.load(std::memory_order_relaxed); }
  void standBack();

#ifdef TIERCACHE_CRASH_POINTS
  // Does for a private mutex what the kernel does for a shared one when its holder dies.
  bool orphanIfHeld() {
    return looksHeld_.exchange(false) && (isOrphan_ = true);
  }
#endif

 private:
  Outcome tryLock() {
    if (isBetweenProcesses_) return interpret(pthread_mutex_trylock(&mutex_));
    if (looksHeld_.exchange(true, std::memory_order_acquire)) return Outcome::Busy;
#ifdef TIERCACHE_CRASH_POINTS
    if (std::exchange(isOrphan_, false)) return Outcome::Inherited;
#endif
    return Outcome::Acquired;
  }

  Outcome contend(uint64_t timeoutMicros);
  Outcome sleepForLock(uint64_t micros);
  Outcome interpret(int status);

  pthread_mutex_t mutex_;
  bool isBetweenProcesses_;
  std::atomic<bool> looksHeld_;  // Within a process, the lock itself. Between them, a hint.
  std::atomic<bool> isWanted_;
  [[maybe_unused]] bool isOrphan_;
};

// Read `ticket`, look for work, then `wait`: a `ring` in between is not lost.
class Bell {
 public:
  uint32_t ticket() const { return rings_.load(); }
  void wait(uint32_t ticket, uint64_t timeoutMicros);
  void ring(int mostWoken = INT_MAX);

 private:
  std::atomic<uint32_t> rings_;
};

int32_t threadId();

// Of any process. False also once it only waits to be reaped.
bool threadLives(int32_t id);

// Starts a thread that takes no signals, so that those stay with the host program.
std::thread startThread(const char* name, std::function<void()> body);

}  // namespace tiercache::os
