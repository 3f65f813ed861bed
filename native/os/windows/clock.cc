#include "os/clock.h"

#include "os/windows/objects.h"

namespace tiercache::os {

// The performance counter is one for all processes, and goes on while the system sleeps.
uint64_t nowNanos() {
  static const uint64_t frequency = [] {
    LARGE_INTEGER value{};
    QueryPerformanceFrequency(&value);
    return static_cast<uint64_t>(value.QuadPart);
  }();
  LARGE_INTEGER counter{};
  QueryPerformanceCounter(&counter);
  const auto ticks = static_cast<uint64_t>(counter.QuadPart);
  return ticks / frequency * 1'000'000'000 + ticks % frequency * 1'000'000'000 / frequency;
}

// Sleep lasts up to 16 ms whatever it is asked for. A precise timer takes about half of one.
void sleepMicros(uint64_t micros) {
  constexpr uint64_t kLongestYieldMicros = 50;
  constexpr DWORD kHighResolution = 2;  // From Windows 10, version 1803.
  if (micros <= kLongestYieldMicros) {
    for (const uint64_t end = nowMicros() + micros; nowMicros() < end;) SwitchToThread();
    return;
  }
  const File timer =
      ownHandle(CreateWaitableTimerExW(nullptr, nullptr, kHighResolution, TIMER_ALL_ACCESS));
  LARGE_INTEGER due{};
  due.QuadPart = -static_cast<int64_t>(micros) * 10;
  if (timer && SetWaitableTimer(handleOf(timer), &due, 0, nullptr, nullptr, FALSE) != 0) {
    WaitForSingleObject(handleOf(timer), INFINITE);
  } else {
    Sleep(static_cast<DWORD>((micros + 999) / 1000));
  }
}

}  // namespace tiercache::os
