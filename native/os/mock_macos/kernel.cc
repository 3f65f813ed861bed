// What macos/kernel.cc does, on Linux. It is built only for tests.
#include "os/posix/kernel.h"

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <sstream>
#include <vector>

namespace tiercache::os {

clockid_t hostClock() {
  return CLOCK_BOOTTIME;
}

void nameThread(std::thread& thread, const char* name) {
  pthread_setname_np(thread.native_handle(), name);
}

bool peerIs(const File& socket, uid_t user) {
  ucred peer{};
  socklen_t length = sizeof peer;
  return getsockopt(socket.descriptor(), SOL_SOCKET, SO_PEERCRED, &peer, &length) == 0 &&
         peer.uid == user;
}

std::optional<uint64_t> startOfProcess(pid_t process) {
  // Counted from the field after the name, which is in brackets.
  constexpr size_t kState = 0;
  constexpr size_t kThreads = 17;
  constexpr size_t kStart = 19;
  if (kill(process, 0) != 0 && errno == ESRCH) return std::nullopt;
  std::array<char, 1024> text{};
  const std::string path = "/proc/" + std::to_string(process) + "/stat";
  const File status(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!status || read(status.descriptor(), text.data(), text.size() - 1) <= 0) return kUnknownStart;
  const std::string line(text.data());
  std::istringstream rest(line.substr(line.rfind(')') + 1));
  std::vector<std::string> fields;
  for (std::string field; rest >> field;) fields.push_back(field);
  if (fields.size() <= kStart) return kUnknownStart;
  // The first thread shows as a zombie while others may still run.
  if (fields[kState] == "Z" && fields[kThreads] == "1") return std::nullopt;
  return std::stoull(fields[kStart]);
}

int allocatePastEnd(const File& file, off_t size, off_t added) {
  return posix_fallocate(file.descriptor(), size, added);
}

// Linux raises the signal in the thread that writes, and the MappingServer's blocks all signals.
void silenceBrokenPipes(const File& /*socket*/) {}

}  // namespace tiercache::os
