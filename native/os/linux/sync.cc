#include "os/sync.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>

#include "os/unix/unix.h"

namespace tiercache::os {
namespace {

// From futex(2). Alpine has the kernel's headers only in a package of their own.
constexpr int kFutexWait = 0;
constexpr int kFutexWake = 1;

LockOutcome interpret(pthread_mutex_t& mutex, int status) {
  if (status == 0) return LockOutcome::Acquired;
  if (status != EOWNERDEAD) return LockOutcome::Busy;
  // Safe before the repair: if this holder dies too, the next one inherits in turn.
  pthread_mutex_consistent(&mutex);
  return LockOutcome::Inherited;
}

}  // namespace

void ProcessLock::initialize() {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  // musl refuses here, and glibc in the next call.
  int status = pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  if (status == 0) status = pthread_mutex_init(&as<pthread_mutex_t>(), &attributes);
  pthread_mutexattr_destroy(&attributes);
  if (status != 0) {
    throw Error("UNSUPPORTED", "This system has no robust locks (" + describeErrno(status) +
                                   "), which a shared cache needs. Leave out `name`.");
  }
}

LockOutcome ProcessLock::tryLock() {
  auto& mutex = as<pthread_mutex_t>();
  return interpret(mutex, pthread_mutex_trylock(&mutex));
}

LockOutcome ProcessLock::lockWithin(uint64_t micros) {
  auto& mutex = as<pthread_mutex_t>();
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  const timespec deadline = toTimespec(now.tv_sec * 1'000'000 + now.tv_nsec / 1000 + micros);
  return interpret(mutex, pthread_mutex_timedlock(&mutex, &deadline));
}

void ProcessLock::unlock() {
  pthread_mutex_unlock(&as<pthread_mutex_t>());
}

void Bell::wait(uint32_t ticket, uint64_t timeoutMicros) {
  const timespec timeout = toTimespec(timeoutMicros);
  syscall(SYS_futex, &rings_, kFutexWait, ticket, timeoutMicros == kForever ? nullptr : &timeout,
          nullptr, 0);
}

void Bell::ring(int mostWoken) {
  rings_.fetch_add(1);
  syscall(SYS_futex, &rings_, kFutexWake, mostWoken, nullptr, nullptr, 0);
}

ThreadId threadId() {
  static thread_local const auto id = static_cast<ThreadId>(syscall(SYS_gettid));
  return id;
}

bool threadLives(ThreadId id) {
  if (id == threadId()) return true;
  if (kill(static_cast<pid_t>(id), 0) != 0 && errno == ESRCH) return false;
  std::array<char, 128> text{};
  const File status(open(("/proc/" + std::to_string(id) + "/stat").c_str(), O_RDONLY | O_CLOEXEC));
  if (!status || read(status.descriptor(), text.data(), text.size() - 1) <= 0) return true;
  // The state follows the name, which is in brackets.
  const std::string_view line(text.data());
  return !line.substr(line.rfind(')') + 1).starts_with(" Z");
}

}  // namespace tiercache::os
