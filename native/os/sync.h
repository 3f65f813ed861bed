// Locks and wake-ups that live in a mapped region and work across processes.
#pragma once

#include <pthread.h>

#include <atomic>
#include <cstdint>
#include <functional>
#include <thread>

namespace tiercache::os {

inline constexpr uint64_t kForever = UINT64_MAX;

// A mutex that the kernel frees when its holder dies.
class RobustMutex {
 public:
  enum class Outcome {
    Busy,
    Acquired,
    Inherited,  // Acquired from a holder that died: what it guards may be half changed.
  };

  void initialize(bool betweenProcesses);
  Outcome tryLock();
  Outcome lock(uint64_t timeoutMicros);
  void unlock() { pthread_mutex_unlock(&mutex_); }

 private:
  Outcome interpret(int status);

  pthread_mutex_t mutex_;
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

// Starts a thread that takes no signals, so that those stay with the host program.
std::thread startThread(const char* name, std::function<void()> body);

}  // namespace tiercache::os
