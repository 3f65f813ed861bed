// A token is a random number, and names an event that its process keeps open until it ends.
#include "os/fallback/process.h"

#include <random>

#include "os/rendezvous.h"
#include "os/sync.h"
#include "os/system.h"
#include "os/windows/objects.h"

namespace tiercache::os {
namespace {

std::wstring signOfLife(ProcessToken process) {
  return objectName("process", std::to_string(process));
}

}  // namespace

ProcessToken ownProcess() {
  static const ProcessToken token = randomSeed() >> (64 - kProcessTokenBits) | 1;
  return token;
}

void announceProcess() {
  [[maybe_unused]] static const HANDLE kept = [] {
    HANDLE event = CreateEventW(userOnly(), TRUE, FALSE, signOfLife(ownProcess()).c_str());
    if (event == nullptr) refuseName(describeFailure(GetLastError()));
    return event;
  }();
}

bool processLives(ProcessToken process) {
  const std::wstring name = signOfLife(process);
  const File event = ownHandle(OpenEventW(SYNCHRONIZE, FALSE, name.c_str()));
  return event || GetLastError() != ERROR_FILE_NOT_FOUND;
}

std::thread startThread(const char* /*name*/, std::function<void()> body) {
  try {
    return std::thread(std::move(body));
  } catch (const std::system_error& failure) {
    refuseThread(failure);
  }
}

const char* systemName() {
  return "windows";
}

uint64_t randomSeed() {
  std::random_device device;
  return uint64_t{device()} << 32 | device();
}

}  // namespace tiercache::os
