#pragma once

#include <cstdint>

namespace tiercache::os {

// This clock never jumps, counts suspended time, and is one for the whole host.
uint64_t nowNanos();

inline uint64_t nowMicros() {
  return nowNanos() / 1000;
}

void sleepMicros(uint64_t micros);

// A busy wait of a fixed length, too short for the scheduler or the system clock to time.
class Delay {
 public:
  explicit Delay(uint32_t nanos = 0);

  void wait() const {
    if (rounds_ != 0) spin(rounds_);
  }

 private:
  static void spin(uint64_t rounds);

  uint64_t rounds_ = 0;
};

}  // namespace tiercache::os
