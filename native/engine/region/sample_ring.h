#pragma once

#include <algorithm>
#include <bit>
#include <span>

#include "os/atomics.h"
#include "os/sync.h"

namespace tiercache {

// lib/addon/samples.ts reads this layout.
//
//   | lap : 4 | bytes : 16 | kind : 2 | pool : 10 | hash : 32 |
enum class SampleKind : uint8_t { Read, Write, Delete, Clear };

// The hash bits that decide whether a key is sampled.
inline uint32_t sampleHash(uint64_t hash) {
  return static_cast<uint32_t>(hash >> 10);
}

struct SampleRingState {
  alignas(kCacheLine) std::atomic<uint64_t> pushed;
  alignas(kCacheLine) Published<uint64_t> taken;
  os::Bell wakeup;  // Wakes the modeller, if there is one.
  Published<bool> hasListener;
};

// Accesses to the sampled keys, on their way to the modeller. When nobody takes them, new ones
// overwrite the oldest, so a modeller that starts late still finds the recent past.
class SampleRing {
 public:
  SampleRing(SampleRingState& state, std::span<Published<uint64_t>> slots, bool isShared)
      : state_(state), slots_(slots), shift_(std::countr_zero(slots.size())), isShared_(isShared) {}

  size_t capacity() const { return slots_.size(); }

  // In a private cache only the mover can race with the one caller, and a lost sample is harmless,
  // so the position advances without an atomic add.
  void push(uint32_t pool, SampleKind kind, uint64_t hash, uint64_t bytes) const {
    uint64_t position = state_.pushed.load(std::memory_order_relaxed);
    if (isShared_) {
      position = state_.pushed.fetch_add(1, std::memory_order_relaxed);
    } else {
      state_.pushed.store(position + 1, std::memory_order_relaxed);
    }
    // Five bits of a float's exponent and eleven of its mantissa.
    const auto size = static_cast<float>(static_cast<uint32_t>(bytes) + 1);
    const uint64_t shortSize =
        (std::bit_cast<uint32_t>(size) - std::bit_cast<uint32_t>(1.0F)) >> 12;
    slots_[position & (capacity() - 1)] = lapOf(position) << 60 | shortSize << 44 |
                                          static_cast<uint64_t>(kind) << 42 | uint64_t{pool} << 32 |
                                          sampleHash(hash);
    if ((position + 1) % (capacity() / 4) == 0 && state_.hasListener) state_.wakeup.ring();
  }

  struct Taken {
    uint32_t count;
    uint64_t lost;
  };

  // For the modeller.
  Taken take(std::span<uint64_t> target) const {
    uint64_t cursor = state_.taken;
    const Taken taken = read(cursor, target);
    state_.taken = cursor;
    return taken;
  }

  // Advances `cursor`. A slot from another lap was overwritten, or is not written yet.
  Taken read(uint64_t& cursor, std::span<uint64_t> target) const {
    const uint64_t end = state_.pushed;
    const uint64_t from = std::min(cursor, end);
    uint64_t position = std::max(from, end - std::min<uint64_t>(end, capacity()));
    uint32_t count = 0;
    for (; position < end && count < target.size(); position++) {
      const uint64_t sample = slots_[position & (capacity() - 1)];
      if (sample >> 60 == lapOf(position)) target[count++] = sample;
    }
    cursor = position;
    return {count, position - from - count};
  }

 private:
  uint64_t lapOf(uint64_t position) const { return ((position >> shift_) + 1) & 15; }

  SampleRingState& state_;
  std::span<Published<uint64_t>> slots_;
  int shift_;
  bool isShared_;
};

}  // namespace tiercache
