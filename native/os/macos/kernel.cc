// No test runs this file. Each function names the page of Apple's manual that it rests on.
#include "os/posix/kernel.h"

#include <fcntl.h>
#include <sys/sysctl.h>
#include <unistd.h>

#include <cerrno>

namespace tiercache::os {

// clock_gettime(3): it goes on while the system sleeps, and has nanoseconds.
clockid_t hostClock() {
  return CLOCK_MONOTONIC_RAW;
}

// pthread_setname_np(3) names only the thread that calls it.
void nameThread(std::thread& /*thread*/, const char* /*name*/) {}

// getpeereid(3).
bool peerIs(const File& socket, uid_t user) {
  uid_t peer = 0;
  gid_t group = 0;
  return getpeereid(socket.descriptor(), &peer, &group) == 0 && peer == user;
}

// sysctl(3), KERN_PROC_PID. For a process that does not exist, it succeeds and returns no bytes.
std::optional<uint64_t> startOfProcess(pid_t process) {
  std::array<int, 4> question{CTL_KERN, KERN_PROC, KERN_PROC_PID, process};
  kinfo_proc answer{};
  size_t bytes = sizeof answer;
  if (sysctl(question.data(), question.size(), &answer, &bytes, nullptr, 0) != 0)
    return kUnknownStart;
  if (bytes == 0 || answer.kp_proc.p_stat == SZOMB) return std::nullopt;
  const timeval start = answer.kp_proc.p_starttime;
  return static_cast<uint64_t>(start.tv_sec) * 1'000'000 + start.tv_usec;
}

// fcntl(2), F_PREALLOCATE. It stands in for posix_fallocate, which macOS lacks.
int allocatePastEnd(const File& file, off_t /*size*/, off_t added) {
  fstore_t request{F_ALLOCATEALL, F_PEOFPOSMODE, 0, added, 0};
  return fcntl(file.descriptor(), F_PREALLOCATE, &request) == -1 ? errno : 0;
}

// setsockopt(2), SO_NOSIGPIPE. Older releases have no MSG_NOSIGNAL.
void silenceBrokenPipes(const File& socket) {
  const int isOn = 1;
  setsockopt(socket.descriptor(), SOL_SOCKET, SO_NOSIGPIPE, &isOn, sizeof isOn);
}

}  // namespace tiercache::os
