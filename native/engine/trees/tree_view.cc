#include "engine/trees/tree_view.h"

namespace tiercache {
namespace {

// Returns how many leading digits the two keys share.
uint32_t sharedDepth(Bytes one, Bytes other) {
  const auto bytes = static_cast<uint32_t>(std::ranges::mismatch(one, other).in1 - one.begin());
  const bool sharesHalf = labelAt(one, 2 * bytes) == labelAt(other, 2 * bytes);
  return 2 * bytes + (sharesHalf ? 1 : 0);
}

}  // namespace

bool TreeView::readAnyKey(Branch below, uint32_t version, std::vector<uint8_t>& key) const {
  while (below.isNode()) {
    const std::optional<Node> node = enter(below, version);
    if (!node) return false;
    below = {};
    for (const BranchWord& word : node->branches()) {
      const Branch child(word);
      if (!below || (child.isLeaf() && !below.isLeaf())) below = child;
    }
  }
  return below && isUnchanged(version) && keys_.read(below.leaf(), key);
}

bool TreeView::search(Bytes key, Search& result) const {
  const uint32_t version = state_.version;
  result.path.clear();
  result.isFound = false;
  result.word = const_cast<BranchWord*>(&state_.root);
  result.end = Branch(state_.root);

  Branch unverified;  // The deepest node whose path skips digits that its window does not show.
  uint32_t unverifiedDepth = 0;
  for (uint32_t known = 0; result.end.isNode();) {
    const std::optional<Node> node = enter(result.end, version);
    if (!node) return false;
    if (!node->mayLeadTo(key)) break;
    if (node->depth() > known + Node::kWindowDigits) {
      unverified = result.end;
      unverifiedDepth = node->depth();
    }
    known = node->depth() + 1;
    const Label label = labelAt(key, node->depth());
    result.path.push_back({*node, label, result.end, result.word});
    result.word = node->find(label, result.end);
  }
  if (!result.end && !unverified) return isUnchanged(version);

  if (!readAnyKey(result.end ? result.end : unverified, version, result.neighbour)) return false;
  result.depth = sharedDepth(key, result.neighbour);
  if (!result.end && result.depth >= unverifiedDepth) return true;
  result.isFound = result.depth > 2 * key.size();
  result.neighbourLabel = labelAt(result.neighbour, result.depth);
  while (!result.path.empty() && result.path.back().node.depth() > result.depth) {
    result.end = result.path.back().from;
    result.word = result.path.back().word;
    result.path.pop_back();
  }
  return true;
}

std::optional<size_t> TreeView::collect(const Walk& walk, std::span<Leaf> leaves,
                                        Search& scratch) const {
  const uint32_t version = state_.version;
  const uint32_t floor = 2 * walk.sharedBytes;
  std::vector<Search::Step>& path = scratch.path;
  path.clear();
  Branch next(state_.root);
  if (walk.from) {
    if (!search(*walk.from, scratch)) return std::nullopt;
    const auto liesAhead = [&] {
      return scratch.depth >= floor &&
             (scratch.neighbourLabel > labelAt(*walk.from, scratch.depth)) != walk.isReverse;
    };
    next =
        scratch.end && (scratch.isFound ? walk.isInclusive : liesAhead()) ? scratch.end : Branch();
  }

  size_t count = 0;
  while (count < leaves.size()) {
    if (next.isLeaf()) {
      leaves[count++] = next.leaf();
    } else if (next) {
      const std::optional<Node> node = enter(next, version);
      if (!node) return std::nullopt;
      path.push_back({*node, walk.isReverse ? kLastLabel + 1 : -1, next, nullptr});
      for (const BranchWord& word : node->branches()) {
        const Branch child(word);
        if (child.isNode()) prefetch(slabs_.address(child.node()));
      }
    }
    if (path.empty() || path.back().node.depth() < floor) break;
    next = path.back().node.after(path.back().label, walk.isReverse);
    path.back().label = next.label();
    if (!next) path.pop_back();
  }
  return isUnchanged(version) ? std::optional(count) : std::nullopt;
}

}  // namespace tiercache
