// macOS has neither SOCK_CLOEXEC nor MSG_CMSG_CLOEXEC, so each descriptor is marked once it exists.
// Node starts children there with POSIX_SPAWN_CLOEXEC_DEFAULT, which covers the moment between.
#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "os/posix/kernel.h"
#include "os/rendezvous.h"

namespace tiercache::os {
namespace {

int keepFromChildren(int descriptor) {
  if (descriptor >= 0) fcntl(descriptor, F_SETFD, FD_CLOEXEC);
  return descriptor;
}

File adoptSocket(int descriptor) {
  File socket(keepFromChildren(descriptor));
  if (!socket) return socket;
  fcntl(descriptor, F_SETFL, O_NONBLOCK);
  silenceBrokenPipes(socket);
  return socket;
}

}  // namespace

int64_t hostClockLead() {
  return 0;
}

std::array<uint64_t, 2> ownNamespaces() {
  return {};
}

std::optional<SocketAddress> formerSocketAddressOf(const std::string& /*address*/) {
  return std::nullopt;
}

File openSocket() {
  File opened = adoptSocket(socket(AF_UNIX, SOCK_STREAM, 0));
  if (!opened) refuseName("no Unix socket could be made (" + describeErrno(errno) + ")");
  return opened;
}

File acceptClient(const File& listener) {
  return adoptSocket(accept(listener.descriptor(), nullptr, nullptr));
}

std::array<File, 2> openPipe() {
  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0) refuseName(describeErrno(errno));
  return {File(keepFromChildren(ends[0])), File(keepFromChildren(ends[1]))};
}

void sendMessage(const File& socket, const msghdr& message) {
  sendmsg(socket.descriptor(), &message, 0);
}

ssize_t receiveMessage(const File& socket, msghdr& message) {
  const ssize_t received = recvmsg(socket.descriptor(), &message, 0);
  cmsghdr* rights = received > 0 ? CMSG_FIRSTHDR(&message) : nullptr;
  const size_t bytes = rights == nullptr ? 0 : rights->cmsg_len - CMSG_LEN(0);
  for (size_t at = 0; at < bytes; at += sizeof(int)) {
    int descriptor = -1;
    std::memcpy(&descriptor, CMSG_DATA(rights) + at, sizeof descriptor);
    keepFromChildren(descriptor);
  }
  return received;
}

}  // namespace tiercache::os
