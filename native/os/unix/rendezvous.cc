// A name is a Unix socket. Newcomers connect, and are sent the memory's descriptors together with
// those of the claim, so that every holder can answer the next ones.
#include "os/rendezvous.h"

#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "os/clock.h"
#include "os/sync.h"
#include "os/unix/unix.h"

namespace tiercache::os {
namespace {

constexpr int kAnswerMillis = 1000;

// Every release sends `layout` first, so that any two can tell that they differ.
struct Greeting {
  uint64_t layout;
  std::array<uint64_t, 2> namespaces;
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
  alignas(cmsghdr) std::array<char, sizeof(cmsghdr) + kMostSharedFiles * sizeof(int)> control{};
  msghdr header{};
};

[[noreturn]] void refuseLostFiles() {
  refuseName("its descriptors did not arrive. Raise the limit on open files");
}

// Null when the holder that took the call died or was stopped.
std::optional<Meeting> receive(const File& socket, uint64_t layout) {
  if (!peerIs(socket, geteuid())) refuseName("another user holds its socket. Choose another name");
  pollfd answer{socket.descriptor(), POLLIN, 0};
  if (poll(&answer, 1, kAnswerMillis) != 1) return std::nullopt;
  Message message;
  const ssize_t received = receiveMessage(socket, message.header);
  if (received < 0 && (errno == EMFILE || errno == EMSGSIZE)) refuseLostFiles();
  if (received <= 0) return std::nullopt;
  std::vector<File> files;
  if (cmsghdr* rights = CMSG_FIRSTHDR(&message.header)) {
    std::vector<int> descriptors((rights->cmsg_len - CMSG_LEN(0)) / sizeof(int));
    std::memcpy(descriptors.data(), CMSG_DATA(rights), descriptors.size() * sizeof(int));
    for (const int descriptor : descriptors) files.emplace_back(descriptor);
  }

  checkLayout(message.greeting.layout, layout);
  if (message.greeting.namespaces != ownNamespaces())
    refuseName("it is held in another PID or time namespace. Share those, or choose another name");
  if ((message.header.msg_flags & MSG_CTRUNC) != 0 || files.size() <= filesInClaim())
    refuseLostFiles();
  const auto firstOfClaim = files.end() - static_cast<ptrdiff_t>(filesInClaim());
  Claim claim(std::make_move_iterator(firstOfClaim), std::make_move_iterator(files.end()));
  files.erase(firstOfClaim, files.end());
  return Meeting{std::move(claim), std::move(files)};
}

// Two caches of one name in one container would each miss the other's deletes. Any other holder of
// the former address is the host or another container, and no concern of ours.
void refuseEarlierRelease(const std::string& address) {
  const std::optional<SocketAddress> name = formerSocketAddressOf(address);
  if (!name) return;
  const File socket = openSocket();
  if (connect(socket.descriptor(), name->get(), name->length) != 0) return;
  pollfd answer{socket.descriptor(), POLLIN, 0};
  if (!peerIs(socket, geteuid()) || poll(&answer, 1, kAnswerMillis) != 1) return;
  // A plain read drops the descriptors that come with it.
  Greeting greeting{};
  if (read(socket.descriptor(), &greeting, sizeof greeting) != sizeof greeting) return;
  if (greeting.namespaces == ownNamespaces()) refuseOtherRelease();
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
  sendMessage(socket, message.header);
}

// Until `stop` can be read.
void answerClients(const File& listener, const File& stop, Greeting greeting, uid_t user,
                   std::span<const int> files) {
  std::array<pollfd, 2> events{
      {{listener.descriptor(), POLLIN, 0}, {stop.descriptor(), POLLIN, 0}}};
  while (poll(events.data(), events.size(), -1) < 0 || events[1].revents == 0) {
    const File client = acceptClient(listener);
    if (client && peerIs(client, user)) send(client, greeting, files);
    // Out of descriptors, the socket stays readable.
    if (!client && errno != EAGAIN) sleepMicros(10'000);
  }
}

}  // namespace

std::optional<Meeting> meet(const std::string& address, uint64_t layout, bool mayFound) {
  const SocketAddress name = socketAddressOf(address);
  for (const uint64_t start = nowMicros(); nowMicros() - start < kMeetingPatienceMicros;
       sleepMicros(500)) {
    File socket = openSocket();
    const int status = connect(socket.descriptor(), name.get(), name.length) == 0 ? 0 : errno;
    if (status == 0) {
      if (std::optional<Meeting> meeting = receive(socket, layout)) return meeting;
    } else if (status == ECONNREFUSED || status == ENOENT) {
      socket = {};
      refuseEarlierRelease(address);
      if (!mayFound) return std::nullopt;
      if (Claim claim = claimName(address); !claim.empty()) return Meeting{std::move(claim), {}};
    } else if (status != EAGAIN && status != EINTR) {
      refuseName(describeErrno(status));
    }
  }
  refuseSilence();
}

struct MappingServer::State {
  Claim claim;
  std::array<File, 2> stop;
  std::thread thread;
};

MappingServer::MappingServer(Claim claim, uint64_t layout, std::span<const File* const> files)
    : state_(new State{std::move(claim), openPipe(), {}}) {
  std::vector<int> descriptors;
  for (const File* file : files) descriptors.push_back(file->descriptor());
  for (const File& file : state_->claim) descriptors.push_back(file.descriptor());
  const Greeting greeting{layout, ownNamespaces()};
  state_->thread = startThread(
      "tiercache-door", [state = state_.get(), greeting, descriptors, user = geteuid()] {
        answerClients(state->claim[0], state->stop[0], greeting, user, descriptors);
      });
}

MappingServer::~MappingServer() {
  while (write(state_->stop[1].descriptor(), "", 1) < 0 && errno == EINTR) continue;
  state_->thread.join();
}

}  // namespace tiercache::os
