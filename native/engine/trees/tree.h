#pragma once

#include "engine/trees/tree_view.h"
#include "memory/slot_allocator.h"

namespace tiercache {

// Adds to TreeView the operations that change a tree. Each takes effect with one store, so a tree
// is always consistent, and a repair only has to walk it to learn which nodes are in use.
class Tree : public TreeView {
 public:
  Tree(const SlabMap& slabs, SlotAllocator& slots, TreeState& state, const LeafKeys& keys,
       PoolId pool)
      : TreeView(slabs, state, keys), slots_(slots), state_(state), pool_(pool) {}

  // The kind of node that `insert` will allocate, if any.
  static std::optional<uint32_t> kindNeeded(const Search& position);

  // `position` is from a search for the key since the tree last changed. Requires room for the
  // node.
  void insert(const Search& position, Bytes key, Leaf leaf, Tier tier);

  // Does nothing unless the key leads to the leaf. It needs no room.
  void erase(Bytes key, Leaf leaf);

  // `copy` must hold the same bytes as the node. False if the node is another tree's.
  bool replaceNode(Handle node, Handle copy, std::vector<uint8_t>& scratch);

  // Empties the tree, and returns its root. The caller frees the nodes.
  Branch detach();

  // Makes readers begin again. Call before a node is reused.
  void invalidate() {
    state_.version += 1;
    std::atomic_thread_fence(std::memory_order_release);  // Reuse of the memory comes after.
  }

 private:
  Handle allocate(Tier tier, uint64_t window, uint32_t depth, uint32_t kind);
  Handle copyAs(const Node& node, uint32_t kind, Tier tier);
  void replaceAndFree(BranchWord& word, Branch with);
  void shrink(BranchWord& word, const Node& node);

  SlotAllocator& slots_;
  TreeState& state_;
  PoolId pool_;
};

}  // namespace tiercache
