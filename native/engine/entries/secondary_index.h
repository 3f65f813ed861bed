#pragma once

#include "engine/entries/leaves.h"
#include "engine/entries/shard_pools.h"
#include "engine/trees/tree.h"

namespace tiercache {

// Keeps a shard's radix trees in step with its entries. Each tenant has a tree of its tags and, if
// it is ordered, a tree of its keys. Nodes lie in the tenant's own allocation classes, and count as
// its bytes.
//
// A key is added to its tree after it enters the index, and removed before it leaves, so every leaf
// has a key to read. Tags are added before and removed after, so every entry can be found by its
// tags. A writer's death can thus leave only a key that is missing from its tree, or tag leaves
// that belong to no entry. Either concerns the key whose hash is in `lastChanged`.
class SecondaryIndex {
 public:
  // How many nodes of each kind a write may allocate, and how many in all.
  struct Need {
    std::array<uint32_t, SizeClasses::kNodeBytes.size()> ofKind{};
    uint32_t nodes = 0;
  };

  SecondaryIndex(const CacheView& cache, SlotAllocator& slots, ShardPools& shardPools,
                 SecondaryIndexState& state)
      : cache_(cache), slots_(slots), shardPools_(shardPools), state_(state) {}

  // Returns the tier for new nodes. Nodes are not demoted when cold, so unless the fast tier is the
  // larger one they may take only a quarter of it.
  Tier homeTier() const {
    const AdminState& adminState = cache_.adminState;
    if (adminState.capacity[kSlow] < adminState.capacity[kFast]) return kFast;
    return slots_.state(kFast).nodeSlabs < fastSlabsAllowed() ? kFast : kSlow;
  }

  // Whether nodes take far more than their share of the fast tier, as they may after it shrinks.
  bool crowdsFastTier() const {
    return homeTier() == kSlow && slots_.state(kFast).nodeSlabs > fastSlabsAllowed() * 3 / 2;
  }

  // ---- A write calls these in order, and nothing else may change the shard in between.
  Need plan(const Tenant& tenant, const Key& key, bool isNew, Bytes tags);
  void beforePublishing(const Tenant& tenant, const Key& key, Handle old, Bytes tags, Tier tier);
  void afterPublishing(const Tenant& tenant, const Key& key, bool isNew, Tier tier);

  // ---- A removal calls these in order.
  void beforeRemoving(const Tenant& tenant, const Entry& entry);
  void afterRemoving(const Tenant& tenant) { dropLeaves(tenant); }

  bool hasTags(const Entry& entry, Bytes tags) {
    return std::ranges::equal(EntryParts(cache_, entry).tags(bytes_), tags);
  }

  size_t collectKeys(const Tenant& tenant, const Walk& walk, std::span<Leaf> leaves);
  size_t collectTags(const Tenant& tenant, Leaf from, std::span<Leaf> leaves);
  bool lacksKey(const Tenant& tenant, Bytes key);

  // The leaves that the tags of the tenant's entries with this probe call for, in order.
  std::span<const Leaf> leavesFor(const Tenant& tenant, Probe probe);

  // For a repair: erases those of `leaves` that no entry needs. They must all have the same probe.
  void dropIfStray(const Tenant& tenant, std::vector<Leaf> leaves) {
    outgoing_ = std::move(leaves);
    dropLeaves(tenant);
  }

  // `copy` must hold the same bytes as the node.
  void replaceNode(const Tenant& tenant, Handle node, Handle copy);

  // Empties the tenant's trees at once. Their nodes wait for `collectSome`.
  void abandon(const Tenant& tenant);
  void collectSome();

  // Calls `visit` with the handle of each node that waits to be collected.
  template <typename Visit>
  void forEachAbandoned(Visit&& visit) const {
    for (Handle top = state_.abandoned; top; top = nextAbandoned(top)) {
      TreeView::forEachBranch(cache_.slabs, Branch::toNode(top), [&](Branch branch) {
        if (branch.isNode()) visit(branch.node());
      });
    }
  }

 private:
  uint32_t fastSlabsAllowed() const {
    return cache_.slabs.state(kFast).limit / 4 / cache_.settings.shardCount;
  }

  KeyLeaves keysOf(const Tenant& tenant) const { return {cache_, shardPools_.view(), tenant.id}; }
  Tree keyTree(const Tenant& tenant, const KeyLeaves& keys) const {
    return {cache_.slabs, slots_, shardPools_[tenant].keyTree, keys, tenant.id};
  }
  Tree tagTree(const Tenant& tenant) const {
    return {cache_.slabs, slots_, shardPools_[tenant].tagTree, kTagLeaves, tenant.id};
  }

  void addLeaves(const Tenant& tenant, const Entry& entry, Probe probe, std::vector<Leaf>& leaves);
  void dropLeaves(const Tenant& tenant);
  void pushAbandoned(Branch branch);
  Handle nextAbandoned(Handle node) const {
    return Handle::fromWord(Node(cache_.slabs, node).window());
  }

  const CacheView& cache_;
  SlotAllocator& slots_;
  ShardPools& shardPools_;
  SecondaryIndexState& state_;
  Search planned_{};
  Search search_{};
  std::vector<Leaf> outgoing_;  // Of the entry that is being replaced or removed.
  std::vector<Leaf> wanted_;
  std::vector<uint8_t> bytes_;
};

}  // namespace tiercache
