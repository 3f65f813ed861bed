// Locks and wake-ups that live in a mapped region and work across processes.
#pragma once

#include <pthread.h>

#include <atomic>
#include <cstdint>
#include <functional>
#include <thread>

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

  Outcome tryLock() {
    if (isBetweenProcesses_) return interpret(pthread_mutex_trylock(&mutex_));
    return isHeld_.exchange(true, std::memory_order_acquire) ? Outcome::Busy : Outcome::Acquired;
  }

  Outcome lock(uint64_t timeoutMicros);

  void unlock() {
    if (isBetweenProcesses_) {
      pthread_mutex_unlock(&mutex_);
    } else {
      isHeld_.store(false, std::memory_order_release);
    }
  }

 private:
  Outcome interpret(int status);

  pthread_mutex_t mutex_;
  bool isBetweenProcesses_;
  std::atomic<bool> isHeld_;
};

// Read `ticket`, look for work, then `wait`: a `ring` in between is not lost.
class Bell {
 public:
  uint32_t ticket() const { return rings_.load(); }
  void wait(uint32_t ticket, uint64_t timeoutMicros);
  void ring();

 private:
  std::atomic<uint32_t> rings_;
};

int32_t threadId();

// Of any process. False also once it only waits to be reaped.
bool threadLives(int32_t id);

// Starts a thread that takes no signals, so that those stay with the host program.
std::thread startThread(const char* name, std::function<void()> body);

}  // namespace tiercache::os
