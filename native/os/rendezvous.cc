#include "os/rendezvous.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <span>

#include "os/clock.h"
#include "os/error.h"
#include "os/sync.h"

namespace tiercache::os {
namespace {

constexpr size_t kMostFiles = 8;
constexpr int kAnswerMillis = 1000;
constexpr uint64_t kPatienceMicros = 10'000'000;

// Every release sends `layout` first, so that any two can tell that they differ.
struct Greeting {
  uint64_t layout;
  uint64_t pidNamespace;  // Robust locks name their holder by thread id.
  uint64_t timeNamespace;
};

struct Message {
  Message() {
    header.msg_iov = &body;
    header.msg_iovlen = 1;
    header.msg_control = control.data();
    header.msg_controllen = control.size();
  }
  Message(const Message&) = delete;

  Greeting greeting{};
  iovec body{&greeting, sizeof greeting};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(kMostFiles * sizeof(int))> control{};
  msghdr header{};
};

[[noreturn]] void refuseName(const std::string& reason) {
  throw Error("SHARING", "Cannot open the named cache: " + reason + ".");
}

uint64_t inodeOf(const char* path) {
  struct stat status {};
  return stat(path, &status) == 0 ? status.st_ino : 0;
}

Greeting ownGreeting(uint64_t layout) {
  return {layout, inodeOf("/proc/self/ns/pid"), inodeOf("/proc/self/ns/time")};
}

bool peerIs(const File& socket, uid_t user) {
  ucred peer{};
  socklen_t length = sizeof peer;
  return getsockopt(socket.descriptor(), SOL_SOCKET, SO_PEERCRED, &peer, &length) == 0 &&
         peer.uid == user;
}

File openSocket() {
  File opened(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (!opened) refuseName("no Unix socket could be made (" + describeErrno(errno) + ")");
  return opened;
}

// Returns 0 or an errno.
int withAddress(int (*call)(int, const sockaddr*, socklen_t), const File& socket,
                const std::string& address) {
  sockaddr_un name{.sun_family = AF_UNIX, .sun_path = {}};
  const std::string text = "tiercache/" + std::to_string(geteuid()) + "/" + address;
  const size_t length =
      offsetof(sockaddr_un, sun_path) + 1 + text.copy(name.sun_path + 1, sizeof name.sun_path - 1);
  return call(socket.descriptor(), reinterpret_cast<sockaddr*>(&name), length) == 0 ? 0 : errno;
}

// Null when the holder that took the call died or was stopped.
std::optional<Meeting> receive(const File& socket, uint64_t layout) {
  if (!peerIs(socket, geteuid())) refuseName("another user holds its socket. Choose another name");
  pollfd answer{socket.descriptor(), POLLIN, 0};
  Message message;
  if (poll(&answer, 1, kAnswerMillis) != 1 ||
      recvmsg(socket.descriptor(), &message.header, MSG_CMSG_CLOEXEC) <= 0) {
    return std::nullopt;
  }
  Meeting meeting;
  if (const cmsghdr* rights = CMSG_FIRSTHDR(&message.header)) {
    std::vector<int> descriptors((rights->cmsg_len - CMSG_LEN(0)) / sizeof(int));
    std::memcpy(descriptors.data(), CMSG_DATA(rights), descriptors.size() * sizeof(int));
    for (const int descriptor : descriptors) meeting.files.emplace_back(descriptor);
  }

  const Greeting own = ownGreeting(layout);
  if (message.greeting.layout != layout) {
    throw Error("MISMATCH",
                "The named cache is held by a version of tiercache with another memory layout. "
                "Stop its processes first, or choose another name.");
  }
  if (message.greeting.pidNamespace != own.pidNamespace ||
      message.greeting.timeNamespace != own.timeNamespace) {
    refuseName("it is held in another PID or time namespace. Share those, or choose another name");
  }
  if ((message.header.msg_flags & MSG_CTRUNC) != 0 || meeting.files.size() < 2) {
    refuseName("its descriptors did not arrive. Raise the limit on open files");
  }
  meeting.listener = std::move(meeting.files.back());
  meeting.files.pop_back();
  return meeting;
}

void send(const File& socket, Greeting greeting, std::span<const int> files) {
  Message message;
  message.greeting = greeting;
  message.header.msg_controllen = CMSG_SPACE(files.size_bytes());
  cmsghdr* rights = CMSG_FIRSTHDR(&message.header);
  rights->cmsg_level = SOL_SOCKET;
  rights->cmsg_type = SCM_RIGHTS;
  rights->cmsg_len = CMSG_LEN(files.size_bytes());
  std::memcpy(CMSG_DATA(rights), files.data(), files.size_bytes());
  sendmsg(socket.descriptor(), &message.header, MSG_NOSIGNAL | MSG_DONTWAIT);
}

}  // namespace

std::optional<Meeting> meet(const std::string& address, uint64_t layout, bool mayFound) {
  for (const uint64_t start = nowMicros(); nowMicros() - start < kPatienceMicros;
       sleepMicros(500)) {
    File socket = openSocket();
    int status = withAddress(connect, socket, address);
    if (status == 0) {
      if (std::optional<Meeting> meeting = receive(socket, layout)) return meeting;
      continue;
    }
    if (status == ECONNREFUSED) {
      if (!mayFound) return std::nullopt;
      status = withAddress(bind, socket, address);
      if (status == 0 && listen(socket.descriptor(), SOMAXCONN) == 0)
        return Meeting{std::move(socket), {}};
      if (status == 0) status = errno;
    }
    if (status != EADDRINUSE && status != EAGAIN && status != EINTR)
      refuseName(describeErrno(status));
  }
  refuseName("none of its holders answered in 10 s. Are they all stopped, or in a debugger");
}

Doorman::Doorman(File listener, uint64_t layout, std::vector<int> files)
    : listener_(std::move(listener)), stop_(eventfd(0, EFD_CLOEXEC)) {
  if (!stop_) refuseName(describeErrno(errno));
  files.push_back(listener_.descriptor());
  thread_ = startThread(
      "tiercache-door", [this, files, greeting = ownGreeting(layout), user = geteuid()] {
        std::array<pollfd, 2> events{
            {{listener_.descriptor(), POLLIN, 0}, {stop_.descriptor(), POLLIN, 0}}};
        while (poll(events.data(), events.size(), -1) < 0 || events[1].revents == 0) {
          const File guest(accept4(listener_.descriptor(), nullptr, nullptr, SOCK_CLOEXEC));
          if (guest && peerIs(guest, user)) send(guest, greeting, files);
          // Out of descriptors, the socket stays readable.
          if (!guest && errno != EAGAIN) sleepMicros(10'000);
        }
      });
}

Doorman::~Doorman() {
  eventfd_write(stop_.descriptor(), 1);
  thread_.join();
}

}  // namespace tiercache::os
