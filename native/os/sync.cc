#include "os/sync.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <ctime>

#include "os/atomics.h"
#include "os/clock.h"
#include "os/error.h"
#include "os/file.h"

namespace tiercache::os {
namespace {

timespec toTimespec(uint64_t micros) {
  return {static_cast<time_t>(micros / 1'000'000), static_cast<long>(micros % 1'000'000 * 1000)};
}

}  // namespace

void RobustMutex::initialize(bool betweenProcesses) {
  isBetweenProcesses_ = betweenProcesses;
  if (!betweenProcesses) return;
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  const int status = pthread_mutex_init(&mutex_, &attributes);
  pthread_mutexattr_destroy(&attributes);
  if (status != 0) {
    throw Error("UNSUPPORTED", "This system has no robust locks (" + describeErrno(status) +
                                   "), which a shared cache needs. Leave out `name`.");
  }
}

RobustMutex::Outcome RobustMutex::interpret(int status) {
  if (status != 0 && status != EOWNERDEAD) return Outcome::Busy;
  looksHeld_.store(true, std::memory_order_relaxed);
  if (status == 0) return Outcome::Acquired;
  // Safe before the repair: if this holder dies too, the next one inherits in turn.
  pthread_mutex_consistent(&mutex_);
  return Outcome::Inherited;
}

RobustMutex::Outcome RobustMutex::contend(uint64_t timeoutMicros) {
  constexpr int kSpins = 1024;
  // A waiter that is killed just as it is woken takes the wake-up with it, so no sleep is long.
  constexpr uint64_t kLongestSleepMicros = 10'000;

  Outcome outcome = Outcome::Busy;
  uint64_t slept = 0;
  for (int spins = 0; outcome == Outcome::Busy && slept < timeoutMicros;) {
    if (!isWanted()) isWanted_.store(true, std::memory_order_relaxed);
    if (spins < kSpins) {
      spins++;
      pauseCpu();
      // Only reading the line leaves it to the holder, who is about to write it.
      if (!looksHeld_.load(std::memory_order_relaxed)) outcome = tryLock();
    } else {
      const uint64_t sleep = std::min(timeoutMicros - slept, kLongestSleepMicros);
      outcome = sleepForLock(sleep);
      slept += sleep;
    }
  }
  isWanted_.store(false, std::memory_order_relaxed);
  return outcome;
}

void RobustMutex::standBack() {
  constexpr uint64_t kTurnMicros = 50;
  isWanted_.store(false, std::memory_order_relaxed);
  sleepMicros(kTurnMicros);
}

RobustMutex::Outcome RobustMutex::sleepForLock(uint64_t micros) {
  if (!isBetweenProcesses_) {
    const uint64_t deadline = nowMicros() + micros;
    for (;; sleepMicros(1)) {
      const Outcome outcome = tryLock();
      if (outcome != Outcome::Busy || nowMicros() >= deadline) return outcome;
    }
  }
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  const timespec deadline = toTimespec(now.tv_sec * 1'000'000 + now.tv_nsec / 1000 + micros);
  return interpret(pthread_mutex_timedlock(&mutex_, &deadline));
}

void Bell::wait(uint32_t ticket, uint64_t timeoutMicros) {
  const timespec timeout = toTimespec(timeoutMicros);
  syscall(SYS_futex, &rings_, FUTEX_WAIT, ticket, timeoutMicros == kForever ? nullptr : &timeout,
          nullptr, 0);
}

void Bell::ring(int mostWoken) {
  rings_.fetch_add(1);
  syscall(SYS_futex, &rings_, FUTEX_WAKE, mostWoken, nullptr, nullptr, 0);
}

int32_t threadId() {
  static thread_local const auto id = static_cast<int32_t>(syscall(SYS_gettid));
  return id;
}

bool threadLives(int32_t id) {
  if (id == threadId()) return true;
  if (kill(id, 0) != 0 && errno == ESRCH) return false;
  std::array<char, 128> text{};
  const File status(open(("/proc/" + std::to_string(id) + "/stat").c_str(), O_RDONLY | O_CLOEXEC));
  if (!status || read(status.descriptor(), text.data(), text.size() - 1) <= 0) return true;
  // The state follows the name, which is in brackets.
  const std::string_view line(text.data());
  return !line.substr(line.rfind(')') + 1).starts_with(" Z");
}

std::thread startThread(const char* name, std::function<void()> body) {
  sigset_t all;
  sigset_t previous;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &previous);
  std::thread thread;
  try {
    thread = std::thread(std::move(body));
  } catch (const std::system_error& failure) {
    pthread_sigmask(SIG_SETMASK, &previous, nullptr);
    throw Error("THREAD", std::string("Cannot start a background thread: ") + failure.what() +
                              ". Raise the limit on threads, or pass `background: false`.");
  }
  pthread_sigmask(SIG_SETMASK, &previous, nullptr);
  pthread_setname_np(thread.native_handle(), name);
  return thread;
}

}  // namespace tiercache::os
