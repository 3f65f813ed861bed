#include "engine/trees/tree.h"

namespace tiercache {

std::optional<uint32_t> Tree::kindNeeded(const Search& position) {
  if (position.end) return position.isFound ? std::nullopt : std::optional(0);
  if (position.path.empty() || position.path.back().node.vacancy() != nullptr) return std::nullopt;
  return position.path.back().node.kind() + 1;
}

Handle Tree::allocate(Tier tier, uint64_t window, uint32_t depth, uint32_t kind) {
  const Handle handle = slots_.allocate(tier, pool_, SizeClasses::kFirstNode + kind);
  auto* words = reinterpret_cast<std::atomic<uint64_t>*>(slabs_.address(handle));
  words[0].store(Node::headerOf(window, depth, kind), std::memory_order_relaxed);
  for (uint32_t at = 1; at <= Node::capacityOf(kind); at++)
    words[at].store(0, std::memory_order_relaxed);
  return handle;
}

Handle Tree::copyAs(const Node& node, uint32_t kind, Tier tier) {
  const Handle copy = allocate(tier, node.window(), node.depth(), kind);
  BranchWord* target = Node(slabs_, copy).branches().data();
  for (const BranchWord& word : node.branches()) {
    if (word != 0) *target++ = word;
  }
  return copy;
}

// Puts something else in place of the node that the word leads to, and frees that node.
void Tree::replaceAndFree(BranchWord& word, Branch with) {
  const Branch old(word);
  word = with.labelled(old.label());
  invalidate();
  slots_.free(old.node());
}

void Tree::insert(const Search& position, Bytes key, Leaf leaf, Tier tier) {
  if (position.isFound) return;
  const Branch fresh = Branch::toLeaf(leaf);
  if (position.end) {
    const Handle fork = allocate(tier, Node::windowOf(key, position.depth), position.depth, 0);
    const std::span<BranchWord> branches = Node(slabs_, fork).branches();
    branches[0] = position.end.labelled(position.neighbourLabel);
    branches[1] = fresh.labelled(labelAt(key, position.depth));
    *position.word = Branch::toNode(fork).labelled(position.end.label());
    return;
  }
  if (position.path.empty()) {
    state_.root = fresh.labelled(0);
    return;
  }
  const Search::Step& last = position.path.back();
  if (BranchWord* vacancy = last.node.vacancy()) {
    *vacancy = fresh.labelled(last.label);
    return;
  }
  const Handle larger = copyAs(last.node, last.node.kind() + 1, tier);
  Node(slabs_, larger).branches().back() = fresh.labelled(last.label);
  replaceAndFree(*last.word, Branch::toNode(larger));
}

// Shrinks a node only once its branches fit the smaller kind with room to spare, so that inserting
// and erasing one key repeatedly does not copy the node each time.
void Tree::shrink(BranchWord& word, const Node& node) {
  const auto count = static_cast<uint32_t>(
      std::ranges::count_if(node.branches(), [](uint64_t branch) { return branch != 0; }));
  if (node.kind() == 0 || count > Node::capacityOf(node.kind() - 1) * 3 / 4) return;
  const Tier tier = Branch(word).node().tier();
  const uint32_t kind = node.kind() - 1;
  if (slots_.of(tier, pool_).classes[SizeClasses::kFirstNode + kind].freeSlots != 0)
    replaceAndFree(word, Branch::toNode(copyAs(node, kind, tier)));
}

void Tree::erase(Bytes key, Leaf leaf) {
  BranchWord* parent = nullptr;
  BranchWord* word = &state_.root;
  Branch branch(*word);
  while (branch.isNode()) {
    prefetchAndDelay(branch.node());
    const Node node(slabs_, branch.node());
    parent = std::exchange(word, node.find(labelAt(key, node.depth()), branch));
  }
  if (!branch || branch.leaf() != leaf) return;
  if (parent == nullptr) {
    state_.root = 0;
    return;
  }

  const Node node(slabs_, Branch(*parent).node());
  Branch sibling;
  uint32_t siblings = 0;
  for (const BranchWord& other : node.branches()) {
    if (other == 0 || &other == word) continue;
    sibling = Branch(other);
    siblings++;
  }
  if (siblings == 1) return replaceAndFree(*parent, sibling);
  *word = 0;
  shrink(*parent, node);
}

bool Tree::replaceNode(Handle node, Handle copy, std::vector<uint8_t>& scratch) {
  if (state_.root == 0 || !readAnyKey(Branch::toNode(node), state_.version, scratch)) return false;
  BranchWord* word = &state_.root;
  for (Branch branch(*word); branch.isNode();) {
    if (branch.node() == node) {
      *word = Branch::toNode(copy).labelled(branch.label());
      invalidate();
      return true;
    }
    const Node above(slabs_, branch.node());
    word = above.find(labelAt(scratch, above.depth()), branch);
  }
  return false;
}

Branch Tree::detach() {
  const Branch root(state_.root);
  state_.root = 0;
  invalidate();
  return root;
}

}  // namespace tiercache
