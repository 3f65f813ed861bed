#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

#include "os/unix/unix.h"

namespace tiercache::os {

File::~File() {
  if (*this) close(descriptor_);
}

File createScratchFile(const std::string& path) {
  File file(open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
  if (!file && errno != EEXIST) refuseTierFile(path, describeErrno(errno));
  if (file) unlink(path.c_str());
  return file;
}

void checkFileSpace(int status, uint64_t bytes) {
  if (status == 0) return;
  throw Error("FILE", "Cannot reserve " + std::to_string(bytes) + " bytes for slow.file: " +
                          describeErrno(status) + ". Free some space, or ask for less.");
}

void refuseSharedMemory(int number) {
  throw Error("SHARING", "Cannot create shared memory: " + describeErrno(number) +
                             ". Check `ulimit -f` and `ulimit -n`, or leave out `name`.");
}

}  // namespace tiercache::os
