#include "engine/region/shape_table.h"

#include <algorithm>
#include <cmath>

namespace tiercache {
namespace {

// FNV-1a, which is the same in every process.
uint32_t hashOfShape(Bytes shape) {
  uint32_t hash = 0x811c9dc5;
  for (const uint8_t byte : shape) hash = (hash ^ byte) * 0x01000193;
  return hash;
}

}  // namespace

template <typename Admits>
std::optional<uint32_t> ShapeTable::findOrAdd(Bytes shape, const Admits& admits) {
  if (shape.empty() || shape.size() > kLongestShape) return std::nullopt;
  const uint64_t hash = hashOfShape(shape);
  const auto length = static_cast<uint32_t>(shape.size());
  uint64_t filled = 0;
  for (uint32_t number = 0; number < kMostShapes; number++) {
    uint64_t slot = slots_[number];
    if (slot == 0 && filled == 0) {
      uint32_t offset = reservedBytes_;
      do {
        const double share = std::max(static_cast<double>(number + 1) / kMostShapes,
                                      static_cast<double>(offset + length) / kTextBytes);
        if (share > 1 || !admits(share)) return std::nullopt;
      } while (!reservedBytes_.compare_exchange_weak(offset, offset + length));
      std::copy(shape.begin(), shape.end(), &text_[offset]);
      filled = hash << 32 | uint64_t{offset} << 12 | length;
    }
    if (slot == 0 && slots_[number].compare_exchange_strong(slot, filled)) return number;
    if (slot >> 32 == hash && std::ranges::equal(bytesOf(slot), shape)) return number;
  }
  return std::nullopt;
}

// `offer` may fill half of the table. The first 64 or so shapes are admitted at once, those halfway
// through that half after about 32 sightings, and the last after 65,536.
std::optional<uint32_t> ShapeTable::offer(Bytes shape, uint32_t sightings) {
  return findOrAdd(shape, [sightings](double share) {
    const double used = 2 * share;
    return used <= 1.0 / 64 || (used <= 1 && sightings >= std::exp2(1 + 15 * used * used));
  });
}

std::optional<uint32_t> ShapeTable::adopt(Bytes shape) {
  return findOrAdd(shape, [](double /*share*/) { return true; });
}

}  // namespace tiercache
