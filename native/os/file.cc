#include "os/file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <array>
#include <bit>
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

// Zero if the file cannot be read.
uint64_t readNumber(const std::string& path) {
  std::array<char, 32> text{};
  const File file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file || read(file.descriptor(), text.data(), text.size() - 1) < 0) return 0;
  return std::strtoull(text.data(), nullptr, 10);
}

// Before Linux 5.10, only the device's region has an alignment.
uint64_t readAlignment(const std::string& folder) {
  constexpr uint64_t kUsualAlignment = 2 << 20;
  for (const char* name : {"/align", "/../dax_region/align", "/device/dax_region/align"}) {
    const uint64_t alignment = readNumber(folder + name);
    if (std::has_single_bit(alignment)) return alignment;
  }
  return kUsualAlignment;
}

// Null unless the path is a DAX device.
std::optional<DaxDevice> describeDevice(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0 || !S_ISCHR(status.st_mode)) return std::nullopt;
  const std::string folder = "/sys/dev/char/" + std::to_string(major(status.st_rdev)) + ":" +
                             std::to_string(minor(status.st_rdev));
  std::array<char, PATH_MAX> subsystem{};
  if (readlink((folder + "/subsystem").c_str(), subsystem.data(), subsystem.size() - 1) < 0 ||
      !std::string_view(subsystem.data()).ends_with("/dax"))
    return std::nullopt;
  const uint64_t alignment = readAlignment(folder);
  return DaxDevice{readNumber(folder + "/size") / alignment * alignment, alignment};
}

TierFile openDevice(const std::string& path) {
  const std::optional<DaxDevice> device = describeDevice(path);
  if (!device) refuse(path, "it exists, and is never overwritten");

  File file(open(path.c_str(), O_RDWR | O_CLOEXEC));
  if (!file) refuse(path, describeErrno(errno));
  if (flock(file.descriptor(), LOCK_EX | LOCK_NB) != 0) refuse(path, "another cache is using it");
  return {std::move(file), device};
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
  return {std::move(file), std::nullopt};
}

}  // namespace tiercache::os
