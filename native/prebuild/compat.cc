// For the prebuilt binaries only: what newer headers call, and the oldest libraries that Node runs
// on do not have. scripts/prebuild.mjs keeps these private to the addon.
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <new>

// NOLINTBEGIN: the libraries chose these names.
extern "C" {

char __libc_single_threaded = 0;

// On x64 and arm64 the kernel's struct is glibc's.
int stat(const char* path, struct stat* status) noexcept {
  return static_cast<int>(syscall(SYS_newfstatat, AT_FDCWD, path, status, 0));
}
}

namespace std {

void __throw_bad_array_new_length() {
  throw bad_alloc();
}

}  // namespace std
// NOLINTEND
