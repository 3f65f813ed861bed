// A name is an abstract socket, which has no file and ends with its last descriptor.
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "os/linux/host_clock.h"
#include "os/rendezvous.h"
#include "os/unix/unix.h"

namespace tiercache::os {
namespace {

// Containers on the host's network see the same abstract sockets, but cannot share locks or clocks.
// So their names begin with their namespaces. Empty on the host, and where /proc does not tell.
std::string containerPrefix() {
  const std::array<uint64_t, 2> own = ownNamespaces();
  const auto isOfHost = [&](size_t kind) {
    return own[kind] == 0 || own[kind] == kHostNamespaces[kind];
  };
  if (isOfHost(0) && isOfHost(1)) return "";
  return std::to_string(own[0]) + "." + std::to_string(own[1]) + "/";
}

SocketAddress abstractAddress(const std::string& path) {
  SocketAddress result;
  result.name.sun_family = AF_UNIX;
  const std::string text = "tiercache/" + std::to_string(geteuid()) + "/" + path;
  result.length = offsetof(sockaddr_un, sun_path) + 1 +
                  text.copy(result.name.sun_path + 1, sizeof result.name.sun_path - 1);
  return result;
}

}  // namespace

std::array<uint64_t, 2> ownNamespaces() {
  const auto inodeOf = [](const char* path) -> uint64_t {
    struct stat status {};
    return stat(path, &status) == 0 ? status.st_ino : 0;
  };
  return {inodeOf("/proc/self/ns/pid"), inodeOf("/proc/self/ns/time")};
}

SocketAddress socketAddressOf(const std::string& address) {
  return abstractAddress(containerPrefix() + address);
}

std::optional<SocketAddress> formerSocketAddressOf(const std::string& address) {
  if (containerPrefix().empty()) return std::nullopt;
  return abstractAddress(address);
}

size_t filesInClaim() {
  return 1;
}

Claim claimName(const std::string& address) {
  const SocketAddress name = socketAddressOf(address);
  Claim claim;
  const int socket = claim.emplace_back(openSocket()).descriptor();
  if (bind(socket, name.get(), name.length) == 0 && listen(socket, SOMAXCONN) == 0) return claim;
  if (errno != EADDRINUSE) refuseName(describeErrno(errno));
  return {};
}

File openSocket() {
  File opened(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (!opened) refuseName("no Unix socket could be made (" + describeErrno(errno) + ")");
  return opened;
}

File acceptClient(const File& listener) {
  return File(accept4(listener.descriptor(), nullptr, nullptr, SOCK_CLOEXEC));
}

std::array<File, 2> openPipe() {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) refuseName(describeErrno(errno));
  return {File(ends[0]), File(ends[1])};
}

void sendMessage(const File& socket, const msghdr& message) {
  sendmsg(socket.descriptor(), &message, MSG_NOSIGNAL | MSG_DONTWAIT);
}

ssize_t receiveMessage(const File& socket, msghdr& message) {
  return recvmsg(socket.descriptor(), &message, MSG_CMSG_CLOEXEC);
}

bool peerIs(const File& socket, uid_t user) {
  ucred peer{};
  socklen_t length = sizeof peer;
  return getsockopt(socket.descriptor(), SOL_SOCKET, SO_PEERCRED, &peer, &length) == 0 &&
         peer.uid == user;
}

}  // namespace tiercache::os
