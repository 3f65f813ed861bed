// A token is the process id below some bits of the start time, which tell a reused id apart.
#include "os/fallback/process.h"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <random>

#include "os/clock.h"
#include "os/posix/kernel.h"
#include "os/system.h"

namespace tiercache::os {
namespace {

constexpr int kPidBits = 22;
constexpr uint64_t kStarts = (uint64_t{1} << (kProcessTokenBits - kPidBits)) - 1;

std::atomic<ProcessToken> knownToken;

uint64_t foldStart(uint64_t start) {
  return start == kUnknownStart ? kUnknownStart : start % kStarts + 1;
}

[[gnu::noinline]] ProcessToken makeOwnToken() {
  [[maybe_unused]] static const int forgetsAtFork =
      pthread_atfork(nullptr, nullptr, [] { knownToken = 0; });
  const uint64_t start = foldStart(startOfProcess(getpid()).value_or(kUnknownStart));
  ProcessToken none = 0;
  knownToken.compare_exchange_strong(none, start << kPidBits | getpid());
  return knownToken;
}

}  // namespace

ProcessToken ownProcess() {
  const ProcessToken token = knownToken.load(std::memory_order_relaxed);
  return token != 0 ? token : makeOwnToken();
}

bool processLives(ProcessToken process) {
  const uint64_t expected = process >> kPidBits;
  const std::optional<uint64_t> start =
      startOfProcess(static_cast<pid_t>(process & ((1U << kPidBits) - 1)));
  return start &&
         (*start == kUnknownStart || expected == kUnknownStart || foldStart(*start) == expected);
}

const char* systemName() {
  return "posix";
}

uint64_t randomSeed() {
  try {
    std::random_device device;
    return uint64_t{device()} << 32 | device();
  } catch (const std::exception&) {
    return nowNanos() ^ ownProcess();
  }
}

}  // namespace tiercache::os
