// Without futexes, a ring wakes only the waiters of its own process. Those of a shared bell
// therefore also look at it themselves, less and less often while it stays silent.
#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <list>
#include <mutex>

#include "os/clock.h"
#include "os/sync.h"

namespace tiercache::os {
namespace {

constexpr uint64_t kFirstLookMicros = 1000;
constexpr uint64_t kLongestLookMicros = 50'000;

// Condition variables overflow on a timeout of centuries.
constexpr uint64_t kLongestWaitMicros = 3'600'000'000;

struct Waiter {
  const Bell* bell;
  uint32_t ticket;
  std::condition_variable wakeUp;

  // By the count and not by the address, as one process may map a bell several times.
  bool isRung() const { return bell->ticket() != ticket; }
};

struct WaitingRoom {
  std::mutex mutex;
  std::list<Waiter> waiters;
};

// It is never destroyed, as threads may outlive `exit`.
WaitingRoom& waitingRoom() {
  static auto* const one = new WaitingRoom;
  return *one;
}

}  // namespace

void Bell::wait(uint32_t ticket, uint64_t timeoutMicros) {
  WaitingRoom& room = waitingRoom();
  std::unique_lock lock(room.mutex);
  const auto waiter = room.waiters.emplace(room.waiters.end());
  waiter->bell = this;
  waiter->ticket = ticket;
  const uint64_t start = nowMicros();
  for (uint64_t waited = 0; !waiter->isRung() && waited < timeoutMicros;
       waited = nowMicros() - start) {
    const uint64_t longest = isBetweenProcesses_
                                 ? std::clamp(waited, kFirstLookMicros, kLongestLookMicros)
                                 : kLongestWaitMicros;
    const std::chrono::microseconds pause(std::min(timeoutMicros - waited, longest));
    // Windows counts in milliseconds, and would spin through less.
    waiter->wakeUp.wait_for(lock, std::chrono::ceil<std::chrono::milliseconds>(pause));
  }
  room.waiters.erase(waiter);
}

void Bell::ring(int /*mostWoken*/) {
  rings_.fetch_add(1);
  WaitingRoom& room = waitingRoom();
  const std::lock_guard lock(room.mutex);
  for (Waiter& waiter : room.waiters) {
    if (waiter.isRung()) waiter.wakeUp.notify_one();
  }
}

}  // namespace tiercache::os
