#include "os/windows/commit_on_touch.h"

#include <map>
#include <mutex>
#include <shared_mutex>

#include "os/windows/objects.h"

namespace tiercache::os {
namespace {

// Every mapping begins and ends on a multiple of this.
constexpr uintptr_t kCommitBytes = 64 << 10;

struct LazyRanges {
  std::shared_mutex mutex;
  std::map<uintptr_t, uintptr_t> startsByEnd;
};

// It is never destroyed, as threads may outlive `exit`.
LazyRanges& lazyRanges() {
  static auto* const one = new LazyRanges;
  return *one;
}

LONG CALLBACK commitTouchedPage(EXCEPTION_POINTERS* fault) {
  const EXCEPTION_RECORD& record = *fault->ExceptionRecord;
  if (record.ExceptionCode != EXCEPTION_ACCESS_VIOLATION ||
      record.ExceptionInformation[0] == EXCEPTION_EXECUTE_FAULT)
    return EXCEPTION_CONTINUE_SEARCH;
  const uintptr_t address = record.ExceptionInformation[1];
  const std::shared_lock lock(lazyRanges().mutex);
  const auto range = lazyRanges().startsByEnd.upper_bound(address);
  if (range == lazyRanges().startsByEnd.end() || address < range->second)
    return EXCEPTION_CONTINUE_SEARCH;
  auto* block = reinterpret_cast<void*>(address / kCommitBytes * kCommitBytes);
  // At the limit Windows enlarges its paging file, and refuses only meanwhile.
  constexpr int kTries = 40;
  constexpr DWORD kPauseMillis = 50;
  for (int tries = 0; tries < kTries; tries++) {
    if (VirtualAlloc(block, kCommitBytes, MEM_COMMIT, PAGE_READWRITE) != nullptr)
      return EXCEPTION_CONTINUE_EXECUTION;
    Sleep(kPauseMillis);
  }
  return EXCEPTION_CONTINUE_SEARCH;
}

// The handler is never removed, as prebuild/windows_imports.cc keeps the addon loaded for good.
bool installHandler() {
  lazyRanges();
  return AddVectoredExceptionHandler(1, commitTouchedPage) != nullptr;
}

}  // namespace

void startCommittingOnTouch(uint8_t* start, uint64_t length) {
  static const bool isInstalled = installHandler();
  if (!isInstalled) throw std::bad_alloc();
  const auto address = reinterpret_cast<uintptr_t>(start);
  const std::lock_guard lock(lazyRanges().mutex);
  lazyRanges().startsByEnd[address + length] = address;
}

void stopCommittingOnTouch(uint8_t* start) {
  const auto address = reinterpret_cast<uintptr_t>(start);
  const std::lock_guard lock(lazyRanges().mutex);
  auto& ranges = lazyRanges().startsByEnd;
  const auto range = ranges.upper_bound(address);
  if (range != ranges.end() && range->second == address) ranges.erase(range);
}

}  // namespace tiercache::os
