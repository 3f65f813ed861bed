// Identifiers of slots, slabs, shards and pools. They hold no address, so they mean the same in
// every process. All zero bits mean "none", so fresh memory needs no setting up.
#pragma once

#include <array>
#include <cstdint>

namespace tiercache {

enum Tier : uint8_t { kFast = 0, kSlow = 1 };

inline constexpr std::array<Tier, 2> kTiers = {kFast, kSlow};

constexpr Tier otherTier(Tier tier) {
  return tier == kFast ? kSlow : kFast;
}

// A slot, in 40 bits:   | offset / 8 + 1 : 39 | tier : 1 |
class Handle {
 public:
  static constexpr int kBits = 40;
  static constexpr uint64_t kMaxTierBytes = (uint64_t{8} << (kBits - 1)) - (2 << 20);

  constexpr Handle() = default;
  constexpr Handle(Tier tier, uint64_t offset) : bits_((offset + 8) >> 2 | tier) {}

  // Takes the low 40 bits of a word.
  static constexpr Handle fromWord(uint64_t word) {
    Handle handle;
    handle.bits_ = word & ((uint64_t{1} << kBits) - 1);
    return handle;
  }

  constexpr uint64_t bits() const { return bits_; }
  constexpr Tier tier() const { return static_cast<Tier>(bits_ & 1); }
  constexpr uint64_t offset() const { return (bits_ >> 1) * 8 - 8; }
  constexpr explicit operator bool() const { return bits_ != 0; }
  constexpr bool operator==(const Handle&) const = default;

 private:
  uint64_t bits_ = 0;
};

// A slab:   | number + 1 : 31 | tier : 1 |
class SlabId {
 public:
  constexpr SlabId() = default;
  constexpr SlabId(Tier tier, uint32_t number) : bits_((number + 1) << 1 | tier) {}

  constexpr Tier tier() const { return static_cast<Tier>(bits_ & 1); }
  constexpr uint32_t number() const { return (bits_ >> 1) - 1; }
  constexpr explicit operator bool() const { return bits_ != 0; }
  constexpr bool operator==(const SlabId&) const = default;

 private:
  uint32_t bits_ = 0;
};

using ShardId = uint32_t;

inline constexpr uint32_t kMaxShards = 128;

// A pool:   | generation : 22 | number : 10 |
// The generation tells a pool from an earlier one that had its number.
using PoolId = uint32_t;

inline constexpr uint32_t kMaxPools = 1024;

constexpr uint32_t poolNumber(PoolId pool) {
  return pool % kMaxPools;
}

}  // namespace tiercache
