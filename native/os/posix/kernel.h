// All that macOS needs beyond POSIX, together with `hostClock`, `nameThread` and `peerIs` of
// unix/unix.h. macos/kernel.cc is the only code that the tests on Linux do not run.
#pragma once

#include <sys/types.h>

#include <optional>

#include "os/unix/unix.h"

namespace tiercache::os {

inline constexpr uint64_t kUnknownStart = 0;

// When the process started, in any unit. Null if it is gone, or only waits to be reaped.
std::optional<uint64_t> startOfProcess(pid_t process);

// Allocates disk space for `added` bytes past the end of a file of `size`. Returns 0 or an errno.
int allocatePastEnd(const File& file, off_t size, off_t added);

// Keeps a write to the socket from raising SIGPIPE in a thread that does not block it.
void silenceBrokenPipes(const File& socket);

}  // namespace tiercache::os
