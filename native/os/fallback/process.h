// What a system supplies so that locks and leases can outlive their holders without its kernel.
#pragma once

#include <cstdint>

namespace tiercache::os {

// Unlike a process id, it is not given to another process soon after. It is never zero.
using ProcessToken = uint64_t;

inline constexpr int kProcessTokenBits = 48;

ProcessToken ownProcess();

// False only once none of its threads can run again. In doubt it is true.
bool processLives(ProcessToken process);

}  // namespace tiercache::os
