// A radix tree as readers see it.
//
// Readers take no lock, by the rule of the index: a writer publishes with one store, changes the
// tree's version, and only then reuses a node. Changes that free no node leave the version alone. A
// reader may therefore see only some of those changes, but it sees every leaf that is present
// throughout its walk.
#pragma once

#include <vector>

#include "engine/trees/node.h"

namespace tiercache {

struct TreeState {
  BranchWord root;
  Published<uint32_t> version;
};

// Leaves are too small for keys, so the tree asks for one when it needs it.
class LeafKeys {
 public:
  // False only without the lock, when the leaf's entry has just gone or changed.
  virtual bool read(Leaf leaf, std::vector<uint8_t>& key) const = 0;

 protected:
  ~LeafKeys() = default;
};

// Where a key is, or would be. Keep one for many searches, so that they allocate nothing.
struct Search {
  struct Step {
    Node node;
    Label label;       // The key's, at the node's depth.
    Branch from;       // The branch that leads to the node.
    BranchWord* word;  // Where that branch is stored.
  };

  std::vector<Step> path;  // The nodes whose keys all begin as this one does.
  Branch end;              // The branch under the key's label in the last of those nodes, if any.
  BranchWord* word;        // Where `end` is stored.
  bool isFound;            // Whether `end` is the key's own leaf.
  uint32_t depth;        // Otherwise, the depth at which the key differs from the keys under `end`.
  Label neighbourLabel;  // The label of those keys at that depth.
  std::vector<uint8_t> neighbour;
};

struct Walk {
  std::optional<Bytes> from;  // None: from the very first, or the very last.
  bool isInclusive = true;
  bool isReverse = false;
  // The walk covers only keys that share this many leading bytes with `from`.
  uint32_t sharedBytes = 0;
};

class TreeView {
 public:
  TreeView(const SlabMap& slabs, const TreeState& state, const LeafKeys& keys)
      : slabs_(slabs), state_(state), keys_(keys) {}

  // These fail only without the lock, when a writer got in the way.
  bool search(Bytes key, Search& result) const;

  // Fills `leaves` in the order of their keys, and returns how many there were.
  std::optional<size_t> collect(const Walk& walk, std::span<Leaf> leaves, Search& scratch) const;

  // For the holder of the lock. Parents come before their children.
  template <typename Visit>
  static void forEachBranch(const SlabMap& slabs, Branch root, Visit&& visit) {
    std::vector<Branch> waiting;
    if (root) waiting.push_back(root);
    while (!waiting.empty()) {
      const Branch branch = waiting.back();
      waiting.pop_back();
      visit(branch);
      if (branch.isLeaf()) continue;
      for (const BranchWord& word : Node(slabs, branch.node()).branches()) {
        const Branch child(word);
        if (child.isNode()) prefetchNode(slabs, child.node());
        if (child) waiting.push_back(child);
      }
    }
  }

 protected:
  bool readAnyKey(Branch below, uint32_t version, std::vector<uint8_t>& key) const;

  void prefetchAndDelay(Handle node) const {
    prefetchNode(slabs_, node);
    slabs_.emulateAccess(node);
  }

  const SlabMap& slabs_;

 private:
  bool isUnchanged(uint32_t since) const {
    std::atomic_thread_fence(std::memory_order_acquire);  // The reads to be validated come first.
    return state_.version == since;
  }

  // Checks the version before following the branch, and again before trusting the node's header.
  std::optional<Node> enter(Branch branch, uint32_t version) const {
    if (!isUnchanged(version)) return std::nullopt;
    prefetchAndDelay(branch.node());
    const Node node(slabs_, branch.node());
    return isUnchanged(version) ? std::optional(node) : std::nullopt;
  }

  const TreeState& state_;
  const LeafKeys& keys_;
};

}  // namespace tiercache
