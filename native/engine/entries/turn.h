#pragma once

#include "engine/index/hash.h"

namespace tiercache {

// Which locks the holder of a shard may wait for.
enum class Role : uint8_t {
  Guest,    // None for long: readers and movers must not be held up by a stopped process.
  Writer,   // Its own shard's and the depot's.
  Steward,  // Any. It has the steward's lock, so nobody who waits for it holds a shard.
};

// What lasts for one holding of a shard's lock, in this process.
struct Turn {
  explicit Turn(uint64_t seed) : random(seed) {}

  Role role = Role::Guest;
  bool wasRefused = false;  // Another shard was needed, and was busy.
  uint64_t now = 0;         // On the request clock.
  Random random;
};

}  // namespace tiercache
