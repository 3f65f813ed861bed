// A name is a folder with a socket in it, inside one that only the user can enter.
//
// A socket's file outlasts its holders, and a refused call does not prove them gone, since macOS
// also refuses when too many calls wait. So the claim is a lock on the folder. It belongs to the
// open file, which all holders share, and ends with the last of them.
#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "os/rendezvous.h"
#include "os/unix/unix.h"

namespace tiercache::os {
namespace {

constexpr const char* kSocketFile = "/door";

[[noreturn]] void refuseFolder(const std::string& path, int number) {
  refuseName("the folder " + path + " cannot be used (" + describeErrno(number) + ")");
}

// Not under TMPDIR, in which a user's processes may differ.
std::string userFolder() {
  std::string path = "/tmp/tiercache-" + std::to_string(geteuid());
  struct stat status {};
  if ((mkdir(path.c_str(), 0700) != 0 && errno != EEXIST) || lstat(path.c_str(), &status) != 0)
    refuseFolder(path, errno);
  if (!S_ISDIR(status.st_mode) || status.st_uid != geteuid() || (status.st_mode & 0077) != 0)
    refuseName(path + " is not a folder of this user alone. Remove it");
  return path;
}

std::string folderOf(const std::string& address) {
  const bool isPlain = address.find_first_of(std::string("/.\0", 3)) == std::string::npos;
  std::string path = userFolder() + "/" + address;
  if (address.empty() || !isPlain || (path + kSocketFile).size() >= sizeof sockaddr_un::sun_path)
    refuseName("its address is not a short file name");
  return path;
}

// Returns 0, EWOULDBLOCK if another holds the lock, ENOENT if the folder is gone, or another errno.
int lockFolder(const std::string& path, File& folder) {
  folder = File(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
  struct stat locked {};
  struct stat named {};
  if (!folder || flock(folder.descriptor(), LOCK_EX | LOCK_NB) != 0 ||
      fstat(folder.descriptor(), &locked) != 0 || lstat(path.c_str(), &named) != 0)
    return errno;
  // It may have been swept, and made anew, before the lock was taken.
  return locked.st_ino == named.st_ino ? 0 : ENOENT;
}

// Removes the folders of caches that have ended.
void sweepNames() {
  const std::string parent = userFolder();
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(opendir(parent.c_str()), closedir);
  if (!listing) return;
  while (const dirent* entry = readdir(listing.get())) {
    const std::string path = parent + "/" + entry->d_name;
    File folder;
    if (entry->d_name[0] == '.' || lockFolder(path, folder) != 0) continue;
    unlink((path + kSocketFile).c_str());
    rmdir(path.c_str());
  }
}

}  // namespace

SocketAddress socketAddressOf(const std::string& address) {
  SocketAddress result;
  result.name.sun_family = AF_UNIX;
  (folderOf(address) + kSocketFile).copy(result.name.sun_path, sizeof result.name.sun_path - 1);
  return result;
}

size_t filesInClaim() {
  return 2;
}

Claim claimName(const std::string& address) {
  const std::string path = folderOf(address);
  File folder;
  int status = ENOENT;
  while (status == ENOENT) {
    if (mkdir(path.c_str(), 0700) != 0 && errno != EEXIST) refuseFolder(path, errno);
    status = lockFolder(path, folder);
  }
  if (status == EWOULDBLOCK) return {};
  if (status != 0) refuseFolder(path, status);
  sweepNames();

  const SocketAddress name = socketAddressOf(address);
  Claim claim;
  const int socket = claim.emplace_back(openSocket()).descriptor();
  unlink(name.name.sun_path);
  if (bind(socket, name.get(), name.length) != 0 || listen(socket, SOMAXCONN) != 0)
    refuseName(describeErrno(errno));
  claim.push_back(std::move(folder));
  return claim;
}

}  // namespace tiercache::os
