#pragma once

#include <algorithm>
#include <array>

#include "engine/index/hash.h"

namespace tiercache {

// A prefix that all keys of a set share. Adding a key may shorten it; removing one never lengthens
// it.
class CommonPrefix {
 public:
  void restart(Bytes key) {
    length_ = std::min(key.size(), bytes_.size());
    std::copy_n(key.begin(), length_, bytes_.begin());
  }

  void add(Bytes key) {
    const size_t shared = sharedWith(key);
    if (shared != length_) length_ = shared;
  }

  bool allStartWith(Bytes prefix) const { return sharedWith(prefix) == prefix.size(); }
  bool noneStartsWith(Bytes prefix) const {
    return sharedWith(prefix) < std::min<size_t>(prefix.size(), length_);
  }

 private:
  size_t sharedWith(Bytes text) const {
    const auto* end = bytes_.begin() + length_;
    return std::mismatch(bytes_.begin(), end, text.begin(), text.end()).first - bytes_.begin();
  }

  uint8_t length_;
  std::array<uint8_t, 119> bytes_;
};

}  // namespace tiercache
