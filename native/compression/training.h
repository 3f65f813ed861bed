#pragma once

#include <vector>

#include "compression/codec.h"

namespace tiercache::compression {

using Samples = std::vector<std::vector<uint8_t>>;

// A dictionary of at most `mostBytes`, or an empty one if the samples give none. Its content is
// `content` end to end, which does about as well as choosing among their pieces and takes no time.
// Its codes are fitted to `others`, since a sample says nothing once it is in the dictionary.
std::vector<uint8_t> train(const Samples& content, const Samples& others, size_t mostBytes);

// The total size of the samples, each compressed alone, or plain if that is no smaller.
size_t compressedBytes(Bytes dictionary, const Samples& samples);

}  // namespace tiercache::compression
