#pragma once

#include <array>
#include <atomic>
#include <optional>

#include "engine/index/hash.h"

namespace tiercache {

// The lists of field names that compact values refer to by number. A shape never changes or leaves.
//
// Nobody takes a lock. A writer reserves bytes, fills them, and then claims the first empty slot
// in one step. A death in between wastes those bytes and harms nothing else.
class ShapeTable {
 public:
  // lib/values/compact/format.ts has the same limits.
  static constexpr uint32_t kMostShapes = 8192;
  static constexpr uint32_t kLongestShape = 2048;

  // Empty when there is none of that number.
  Bytes at(uint32_t number) const {
    return number < kMostShapes ? bytesOf(slots_[number]) : Bytes{};
  }

  // Returns the number of a shape that a writer has seen `sightings` times, adding it if it
  // qualifies. The fuller the table, the more sightings a new shape needs. That keeps objects used
  // as dictionaries, whose keys seldom repeat, from filling the table.
  std::optional<uint32_t> offer(Bytes shape, uint32_t sightings);

  // Adds a shape from a snapshot. `offer` fills only half of the table, so that restored entries
  // still find numbers for their shapes and take no more memory than when they were saved.
  std::optional<uint32_t> adopt(Bytes shape);

 private:
  static constexpr uint32_t kTextBytes = 512 << 10;

  //   | hash | offset | length |
  //      32      20       12
  Bytes bytesOf(uint64_t slot) const { return {&text_[slot >> 12 & 0xfffff], slot & 0xfff}; }

  // Finds the shape, or adds it if `admits` the share of the table that would then be in use.
  template <typename Admits>
  std::optional<uint32_t> findOrAdd(Bytes shape, const Admits& admits);

  std::atomic<uint32_t> reservedBytes_;
  std::array<std::atomic<uint64_t>, kMostShapes> slots_;
  std::array<uint8_t, kTextBytes> text_;
};

}  // namespace tiercache
