// The nodes of an adaptive radix tree (Leis 2013), which branches on half a byte at a time so that
// the largest node fits a slot of the smallest slab.
//
//   node:    | header | branch | branch | ...      3, 6, 11 or 17 branches, in no order
//   header:  | window : 40 | depth : 18 | kind : 6 |
//   branch:  | leaf, or a node's handle : 58 | isLeaf : 1 | label : 5 |
//
// A branch carries its own label, so one store adds, redirects or removes it. A header never
// changes. A digit is half a byte. The keys below a node agree in their first `depth` digits, and
// the header's window holds the last ten of those. A search has to read a stored key to check a
// path only where the path skips more than ten digits.
#pragma once

#include <algorithm>

#include "engine/index/hash.h"
#include "memory/slab_map.h"

namespace tiercache {

// What a tree holds for a key. Its low six bits are zero.
using Leaf = uint64_t;

// One more than the key's digit at a depth, or zero past its end, so that a prefix sorts first.
using Label = int;
inline constexpr Label kLastLabel = 16;

inline Label labelAt(Bytes key, uint32_t depth) {
  if (depth >= 2 * key.size()) return 0;
  return 1 + (key[depth / 2] >> (depth % 2 == 0 ? 4 : 0) & 15);
}

class Branch {
 public:
  Branch() = default;
  explicit Branch(uint64_t word) : word_(word) {}

  static Branch toLeaf(Leaf leaf) { return Branch(leaf | kIsLeaf); }
  static Branch toNode(Handle node) { return Branch(node.bits() << kPayloadShift); }

  explicit operator bool() const { return word_ != 0; }
  bool isLeaf() const { return (word_ & kIsLeaf) != 0; }
  bool isNode() const { return word_ != 0 && !isLeaf(); }
  Label label() const { return static_cast<Label>(word_ & kLabelMask); }
  Leaf leaf() const { return word_ >> kPayloadShift << kPayloadShift; }
  Handle node() const { return Handle::fromWord(word_ >> kPayloadShift); }
  uint64_t labelled(Label label) const { return (word_ & ~kLabelMask) | label; }

 private:
  static constexpr uint64_t kLabelMask = 31;
  static constexpr uint64_t kIsLeaf = 32;
  static constexpr int kPayloadShift = 6;

  uint64_t word_ = 0;
};

using BranchWord = Published<uint64_t>;

// A view that reads the header once.
class Node {
 public:
  static constexpr uint32_t kWindowDigits = 10;

  Node(const SlabMap& slabs, Handle handle)
      : words_(reinterpret_cast<BranchWord*>(slabs.address(handle))), header_(*words_) {}

  static constexpr uint32_t capacityOf(uint32_t kind) {
    return SizeClasses::kNodeBytes[kind] / sizeof(BranchWord) - 1;
  }

  // Requires the key to have `depth` digits.
  static uint64_t windowOf(Bytes key, uint32_t depth) {
    const uint32_t end = (depth + 1) / 2;
    uint64_t digits = 0;
    for (uint32_t at = end - std::min(end, kWindowDigits / 2 + 1); at < end; at++)
      digits = digits << 8 | key[at];
    return digits >> (depth % 2 * 4) & ((uint64_t{1} << 4 * kWindowDigits) - 1);
  }

  static uint64_t headerOf(uint64_t window, uint32_t depth, uint32_t kind) {
    return window << 24 | depth << 6 | kind;
  }

  uint32_t kind() const { return header_ % SizeClasses::kNodeBytes.size(); }
  uint32_t depth() const { return header_ >> 6 & ((1 << 18) - 1); }
  uint64_t window() const { return header_ >> 24; }
  BranchWord& header() const { return *words_; }
  std::span<BranchWord> branches() const { return {words_ + 1, capacityOf(kind())}; }

  bool mayLeadTo(Bytes key) const {
    return depth() <= 2 * key.size() && windowOf(key, depth()) == window();
  }

  // Returns the word of the branch with this label, or null. `branch` is set to what it held.
  BranchWord* find(Label label, Branch& branch) const {
    for (BranchWord& word : branches()) {
      branch = Branch(word);
      if (branch.label() == label && branch) return &word;
    }
    branch = {};
    return nullptr;
  }

  BranchWord* vacancy() const {
    const auto found = std::ranges::find_if(branches(), [](uint64_t word) { return word == 0; });
    return found == branches().end() ? nullptr : &*found;
  }

  // The branch with the nearest label beyond `label`, going up or else down.
  Branch after(Label label, bool isReverse) const {
    Branch best;
    uint32_t least = kLastLabel + 1;
    for (const BranchWord& word : branches()) {
      const Branch branch(word);
      const uint32_t gap = (isReverse ? label - branch.label() : branch.label() - label) - 1;
      if (gap >= least || !branch) continue;
      least = gap;
      best = branch;
    }
    return best;
  }

 private:
  BranchWord* words_;
  uint64_t header_;
};

inline void prefetchNode(const SlabMap& slabs, Handle node) {
  prefetch(slabs.address(node));
  prefetch(slabs.address(node) + kCacheLine);
}

}  // namespace tiercache
