#pragma once

#include <cstdint>

namespace tiercache::os {

// This clock never jumps, counts suspended time, and is one for the whole host.
uint64_t nowNanos();

inline uint64_t nowMicros() {
  return nowNanos() / 1000;
}

void sleepMicros(uint64_t micros);

// Makes memory seem slower by a fixed time, too short for the scheduler or the system clock.
class Delay {
 public:
  explicit Delay(uint32_t nanos = 0);

  // Loads the bytes, and spins only once they have come back. A wait that began earlier
  // would hide behind the cache miss.
  void addTo(const void* address, uint32_t bytes = 1) const;

 private:
  uint64_t rounds_ = 0;
};

}  // namespace tiercache::os
