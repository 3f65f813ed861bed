#include "engine/recovery/require.h"
#include "engine/recovery/verify.h"

namespace tiercache {
namespace {

void checkNode(const CacheView& cache, const Pool& pool, Handle handle) {
  const Slab& slab = cache.slabs[cache.slabs.slabOf(handle)];
  const Node node(cache.slabs, handle);
  require(slab.pool == pool.id && slab.sizeClass == SizeClasses::kFirstNode + node.kind(),
          "a node lies in its tenant's allocation class for its kind");
  uint32_t labels = 0;
  for (const BranchWord& word : node.branches()) {
    const Branch branch(word);
    if (!branch) continue;
    require(branch.label() <= kLastLabel && (labels >> branch.label() & 1) == 0,
            "a node has each label once");
    labels |= 1U << branch.label();
    require(branch.isLeaf() || Node(cache.slabs, branch.node()).depth() > node.depth(),
            "a node is deeper than its parent");
  }
  require(std::popcount(labels) >= 2, "a node has two branches or more");
}

// Calls `visit` with each leaf, once a search for its key has led to it.
template <typename Visit>
void checkTree(const CacheView& cache, const Pool& pool, const TreeState& state,
               const LeafKeys& keys, const std::function<void(Handle)>& reach, Visit&& visit) {
  const TreeView tree(cache.slabs, state, keys);
  std::vector<Leaf> leaves;
  TreeView::forEachBranch(cache.slabs, Branch(state.root), [&](Branch branch) {
    if (branch.isLeaf()) return leaves.push_back(branch.leaf());
    reach(branch.node());
    checkNode(cache, pool, branch.node());
  });

  Search search{};
  require(tree.collect({}, leaves, search) == leaves.size(), "a walk finds every leaf");
  std::vector<uint8_t> previous;
  std::vector<uint8_t> key;
  for (const Leaf& leaf : leaves) {
    require(keys.read(leaf, key), "a leaf leads to an entry");
    require(&leaf == leaves.data() || previous < key, "a tree's leaves are in order");
    require(tree.search(key, search) && search.isFound && search.end.leaf() == leaf,
            "a key leads to its leaf");
    visit(leaf);
    std::swap(previous, key);
  }
}

// The leaves are checked an entry at a time, as listing an entry's tags for each of its thousands
// of leaves would take seconds.
void checkTagLeaves(SecondaryIndex& secondaryIndex, const Pool& pool, std::vector<Leaf> leaves) {
  const auto probeKeyOf = [](Leaf leaf) { return TagLeaves::leafOf(0, TagLeaves::probeOf(leaf)); };
  std::ranges::sort(leaves, {}, probeKeyOf);
  std::span<const Leaf> wanted;
  for (size_t at = 0; at < leaves.size(); at++) {
    if (at == 0 || probeKeyOf(leaves[at]) != probeKeyOf(leaves[at - 1]))
      wanted = secondaryIndex.leavesFor(pool, TagLeaves::probeOf(leaves[at]));
    require(std::ranges::binary_search(wanted, leaves[at]),
            "a tag's leaf leads to an entry that has the tag");
  }
}

}  // namespace

void verifyTrees(const CacheView& cache, const ShardPools& shardPools,
                 SecondaryIndex& secondaryIndex, const std::function<void(Handle)>& reach) {
  for (const Pool& pool : cache.pools()) {
    const ShardPool& shardPool = shardPools[pool];
    uint64_t keys = 0;
    checkTree(cache, pool, shardPool.keyTree, KeyLeaves(cache, shardPools.view(), pool.id), reach,
              [&](Leaf /*leaf*/) { keys++; });
    require(keys == (pool.isTenant() && pool.isOrdered ? shardPool.keys.get() : 0),
            "an ordered tenant's tree has all its keys");
    std::vector<Leaf> tags;
    checkTree(cache, pool, shardPool.tagTree, kTagLeaves, reach,
              [&](Leaf leaf) { tags.push_back(leaf); });
    checkTagLeaves(secondaryIndex, pool, std::move(tags));
  }
  secondaryIndex.forEachAbandoned(reach);
}

void verifyTags(const CacheView& cache, const ShardPool& shardPool, PoolId tenant, const Key& key,
                const Entry& entry) {
  const TreeView tree(cache.slabs, shardPool.tagTree, kTagLeaves);
  std::vector<uint8_t> scratch;
  Search search{};
  const Bytes tags = EntryParts(cache, entry).tags(scratch);
  const bool isWhole = forEachTag(tags, [&](Bytes tag) {
    const Leaf leaf = TagLeaves::leafOf(cache.hashOf(tenant, tag), key.probe);
    require(tree.search(TagLeaves::keyOf(leaf), search) && search.isFound,
            "every tag of an entry is in its tenant's tree");
  });
  require(isWhole && !tags.empty(), "an entry's tags are well formed");
}

}  // namespace tiercache
