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

#include "os/unix/unix.h"

namespace tiercache::os {
namespace {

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

// The device's folder in sysfs, or nothing unless the path is a DAX device.
std::string deviceFolder(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0 || !S_ISCHR(status.st_mode)) return {};
  std::string folder = "/sys/dev/char/" + std::to_string(major(status.st_rdev)) + ":" +
                       std::to_string(minor(status.st_rdev));
  std::array<char, PATH_MAX> subsystem{};
  if (readlink((folder + "/subsystem").c_str(), subsystem.data(), subsystem.size() - 1) < 0 ||
      !std::string_view(subsystem.data()).ends_with("/dax"))
    return {};
  return folder;
}

TierFile openDevice(const std::string& path) {
  const std::string folder = deviceFolder(path);
  if (folder.empty()) refuseTierFile(path, kFileExists);
  const uint64_t alignment = readAlignment(folder);
  const uint64_t bytes = readNumber(folder + "/size") / alignment * alignment;

  File file(open(path.c_str(), O_RDWR | O_CLOEXEC));
  if (!file) refuseTierFile(path, describeErrno(errno));
  if (flock(file.descriptor(), LOCK_EX | LOCK_NB) != 0)
    refuseTierFile(path, "another cache is using it");
  return {std::move(file), bytes, alignment};
}

}  // namespace

// Unlike /dev/shm, a memfd has no limit of its own.
File createSharedMemory(uint64_t bytes) {
  File file(memfd_create("tiercache", MFD_CLOEXEC));
  if (!file || fchmod(file.descriptor(), 0600) != 0 ||
      ftruncate(file.descriptor(), static_cast<off_t>(bytes)) != 0)
    refuseSharedMemory(errno);
  return file;
}

TierFile openTierFile(const std::string& path, uint64_t /*bytes*/) {
  File file = createScratchFile(path);
  return file ? TierFile{std::move(file)} : openDevice(path);
}

}  // namespace tiercache::os
