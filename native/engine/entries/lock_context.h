#pragma once

#include "engine/index/hash.h"

namespace tiercache {

// Says which locks the holder of a shard's lock may wait for.
enum class Role : uint8_t {
  BestEffort,  // Waits only briefly, so that a stopped process cannot block readers and movers.
  Writer,      // Waits for its own shard's lock and for the slab allocator's.
  // Waits for any lock. That cannot deadlock: only the holder of the admin lock waits for a
  // second shard, and nobody waits for the admin lock while holding a shard.
  Admin,
};

// This process's state for one acquisition of a shard's lock.
struct LockContext {
  explicit LockContext(uint64_t seed) : random(seed) {}

  Role role = Role::BestEffort;
  bool wasRefused = false;  // Another shard was needed, and was busy.
  uint64_t now = 0;         // On the request clock.
  Random random;
};

}  // namespace tiercache
