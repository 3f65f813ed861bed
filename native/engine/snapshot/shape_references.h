// A compact value names its shapes by numbers that are valid only in the cache that wrote it. These
// functions find and replace them. docs/internals/snapshot-format.md describes the bytes.
#pragma once

#include <vector>

#include "engine/entries/entry.h"

namespace tiercache {

// What stands for each of a snapshot's shapes in this cache: a reference, or the names themselves.
struct ShapeReplacements {
  Bytes bytes;
  std::span<const uint32_t> bounds;  // Those of shape n lie from bounds[n] to bounds[n + 1].

  // Empty for an unknown shape.
  Bytes of(uint32_t number) const;
};

// Sets `isUsed` for each shape that a block of saved entries refers to.
void markShapes(Bytes block, std::span<uint8_t> isUsed);

// False if the value refers to an unknown shape, or would grow beyond `mostBytes`.
bool replaceShapes(Bytes value, const ShapeReplacements& replacements, uint64_t mostBytes,
                   std::vector<uint8_t>& result);

}  // namespace tiercache
