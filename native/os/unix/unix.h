// What Linux and plain POSIX do alike, and what each of them supplies for that.
#pragma once

#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <ctime>
#include <optional>
#include <thread>

#include "os/mapping.h"

namespace tiercache::os {

inline timespec toTimespec(uint64_t micros) {
  return {static_cast<time_t>(micros / 1'000'000), static_cast<long>(micros % 1'000'000 * 1000)};
}

// Maps `file`, or private memory if that is empty, at a multiple of `alignment`. Throws if it
// cannot.
uint8_t* mapAligned(const File& file, uint64_t length, uint64_t alignment, uint64_t offset = 0);

// Creates the file and unlinks it at once. Empty if something lies at `path` already.
File createScratchFile(const std::string& path);

// Throws unless `status`, an errno from reserving `bytes` for a scratch file, is zero.
void checkFileSpace(int status, uint64_t bytes);

[[noreturn]] void refuseSharedMemory(int number);

// False if a resource limit of the process counts addresses that were never touched.
bool limitsIgnoreAddresses();

// Each system defines the rest.

clockid_t hostClock();
// The nanoseconds by which this process reads that clock ahead of the host.
int64_t hostClockLead();
void nameThread(std::thread& thread, const char* name);

// The PID and time namespaces, where the system has such. The locks of a cache without a file hold
// only within them.
std::array<uint64_t, 2> ownNamespaces();

// A name's socket is the first file of its claim, which has this many.
size_t filesInClaim();

struct SocketAddress {
  sockaddr_un name{};
  socklen_t length = sizeof name;

  const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&name); }
};

SocketAddress socketAddressOf(const std::string& address);

// Where earlier releases listen for this name, if that is elsewhere.
std::optional<SocketAddress> formerSocketAddressOf(const std::string& address);

// No child process inherits a descriptor that these make, and none of them raises SIGPIPE.
File openSocket();  // It does not block.
File acceptClient(const File& listener);
std::array<File, 2> openPipe();
void sendMessage(const File& socket, const msghdr& message);
ssize_t receiveMessage(const File& socket, msghdr& message);

bool peerIs(const File& socket, uid_t user);

}  // namespace tiercache::os
