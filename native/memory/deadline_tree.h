#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

#include "os/atomics.h"

namespace tiercache {

inline constexpr uint64_t kNoDeadline = UINT64_MAX;

// Finds the slabs that may hold expired entries. There is a leaf for each position in a SlabList,
// with a time before which nothing in that slab expires. Each node above has the earliest time of
// its 64 children. A node's time may be too early, but never too late. Times are stored inverted,
// so that zeroed memory means "no deadline".
class DeadlineTree {
 public:
  using Node = Published<uint64_t>;

  static constexpr uint64_t nodeCount(uint32_t slabs) {
    uint64_t total = 0;
    for (int level = 0; level < kLevels; level++) total += levelWidth(slabs, level);
    return total;
  }

  // How far into the nodes a tree for `slabs` reaches while only `used` of them are there.
  static constexpr uint64_t nodesInUse(uint32_t slabs, uint32_t used) {
    return nodeCount(slabs) - levelWidth(slabs, 0) + levelWidth(used, 0);
  }

  // The narrow levels come first, so that a small tier touches few pages.
  DeadlineTree(Node* nodes, uint32_t slabs) {
    for (int level = kLevels - 1; level >= 0; level--) {
      levels_[level] = nodes;
      nodes += levelWidth(slabs, level);
    }
  }

  uint64_t earliest() const { return ~levels_[kLevels - 1][0]; }
  uint64_t of(uint32_t leaf) const { return ~levels_[0][leaf]; }

  // Updates from the root down, so that no node is later than its children if the writer dies.
  void note(uint32_t leaf, uint64_t deadline) {
    if (of(leaf) <= deadline) return;
    for (int level = kLevels - 1; level >= 0; level--) {
      Node& node = levels_[level][leaf >> (level * kFanoutShift)];
      if (~node > deadline) node = ~deadline;
    }
  }

  // Requires a time no earlier than the leaf's present one.
  void postpone(uint32_t leaf, uint64_t deadline) { levels_[0][leaf] = ~deadline; }

  // A leaf that may hold something expired. Corrects the nodes it finds too early.
  std::optional<uint32_t> findDue(uint64_t now) {
    int level = kLevels - 1;
    uint32_t position = 0;
    while (earliest() <= now) {
      if (level == 0) return position;
      const Node* children = levels_[level - 1] + (position << kFanoutShift);
      uint64_t earliestDeadline = kNoDeadline;
      uint32_t child = 0;
      for (; child < kFanout && ~children[child] > now; child++) {
        earliestDeadline = std::min(earliestDeadline, ~children[child]);
      }
      if (child < kFanout) {
        position = (position << kFanoutShift) + child;
        level--;
      } else {
        levels_[level++][position] = ~earliestDeadline;
        position >>= kFanoutShift;
      }
    }
    return std::nullopt;
  }

 private:
  static constexpr int kFanoutShift = 6;
  static constexpr uint32_t kFanout = 1 << kFanoutShift;
  static constexpr int kLevels = 6;  // 2^30 slabs.

  static constexpr uint64_t levelWidth(uint32_t slabs, int level) {
    return (uint64_t{slabs} >> (level * kFanoutShift)) / kFanout * kFanout + kFanout;
  }

  std::array<Node*, kLevels> levels_{};
};

}  // namespace tiercache
