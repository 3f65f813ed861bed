#include "os/file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <cstdlib>
#include <string_view>

#include "os/error.h"

namespace tiercache::os {
namespace {

[[noreturn]] void refuse(const std::string& path, const std::string& reason) {
  throw Error("FILE", "Cannot use \"" + path + "\" as slow.file: " + reason +
                          ". Name a new file in a writable folder, or a free DAX device.");
}

// Zero unless the device is a DAX device.
uint64_t daxBytes(dev_t device) {
  const std::string folder =
      "/sys/dev/char/" + std::to_string(major(device)) + ":" + std::to_string(minor(device));
  std::array<char, PATH_MAX> text{};
  if (readlink((folder + "/subsystem").c_str(), text.data(), text.size() - 1) < 0) return 0;
  if (!std::string_view(text.data()).ends_with("/dax")) return 0;

  text.fill(0);
  const File size(open((folder + "/size").c_str(), O_RDONLY | O_CLOEXEC));
  if (!size || read(size.descriptor(), text.data(), text.size() - 1) < 0) return 0;
  return std::strtoull(text.data(), nullptr, 10);
}

TierFile openDevice(const std::string& path) {
  struct stat status {};
  const bool isDevice = stat(path.c_str(), &status) == 0 && S_ISCHR(status.st_mode);
  const uint64_t bytes = isDevice ? daxBytes(status.st_rdev) : 0;
  if (bytes == 0) refuse(path, "it exists, and is never overwritten");

  File file(open(path.c_str(), O_RDWR | O_CLOEXEC));
  if (!file) refuse(path, describeErrno(errno));
  if (flock(file.descriptor(), LOCK_EX | LOCK_NB) != 0) refuse(path, "another cache is using it");
  return {std::move(file), bytes};
}

}  // namespace

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

File createSharedMemory(uint64_t bytes) {
  File file(memfd_create("tiercache", MFD_CLOEXEC));
  if (file && fchmod(file.descriptor(), 0600) == 0 &&
      ftruncate(file.descriptor(), static_cast<off_t>(bytes)) == 0)
    return file;
  throw Error("SHARING", "Cannot create shared memory: " + describeErrno(errno) +
                             ". Check `ulimit -f` and `ulimit -n`, or leave out `name`.");
}

TierFile openTierFile(const std::string& path) {
  File file(open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
  if (!file && errno == EEXIST) return openDevice(path);
  if (!file) refuse(path, describeErrno(errno));
  unlink(path.c_str());
  return {std::move(file), 0};
}

}  // namespace tiercache::os
