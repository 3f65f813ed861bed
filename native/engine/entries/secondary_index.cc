#include "engine/entries/secondary_index.h"

namespace tiercache {

// Inserting one tag changes the tree for the next, so each tag may need a node of any kind.
SecondaryIndex::Need SecondaryIndex::plan(const Tenant& tenant, const Key& key, bool isNew,
                                          Bytes tags) {
  Need need;
  need.nodes = countTags(tags);
  need.ofKind.fill(need.nodes);
  if (!isNew || !tenant.isOrdered) return need;
  const KeyLeaves keys = keysOf(tenant);
  keyTree(tenant, keys).search(key.bytes, planned_);
  if (const std::optional<uint32_t> kind = Tree::kindNeeded(planned_)) {
    need.ofKind[*kind]++;
    need.nodes++;
  }
  return need;
}

void SecondaryIndex::addLeaves(const Tenant& tenant, const Entry& entry, Probe probe,
                               std::vector<Leaf>& leaves) {
  forEachTag(EntryParts(cache_, entry).tags(bytes_), [&](Bytes tag) {
    leaves.push_back(TagLeaves::leafOf(cache_.hashOf(tenant.id, tag), probe));
  });
}

void SecondaryIndex::beforePublishing(const Tenant& tenant, const Key& key, Handle old, Bytes tags,
                                      Tier tier) {
  state_.lastChanged = key.hash;
  outgoing_.clear();
  if (old) addLeaves(tenant, cache_.entry(old), key.probe, outgoing_);
  Tree tree = tagTree(tenant);
  forEachTag(tags, [&](Bytes tag) {
    const Leaf leaf = TagLeaves::leafOf(cache_.hashOf(tenant.id, tag), key.probe);
    const auto name = TagLeaves::keyOf(leaf);
    tree.search(name, search_);
    tree.insert(search_, name, leaf, tier);
  });
}

void SecondaryIndex::afterPublishing(const Tenant& tenant, const Key& key, bool isNew, Tier tier) {
  if (isNew && tenant.isOrdered) {
    const KeyLeaves keys = keysOf(tenant);
    keyTree(tenant, keys).insert(planned_, key.bytes, KeyLeaves::leafOf(key.hash), tier);
  }
  dropLeaves(tenant);
}

void SecondaryIndex::beforeRemoving(const Tenant& tenant, const Entry& entry) {
  copyKey(cache_, entry, bytes_);
  const uint64_t hash = cache_.hashOf(tenant.id, bytes_);
  state_.lastChanged = hash;
  if (tenant.isOrdered) {
    const KeyLeaves keys = keysOf(tenant);
    keyTree(tenant, keys).erase(bytes_, KeyLeaves::leafOf(hash));
  }
  outgoing_.clear();
  addLeaves(tenant, entry, shardPools_.view().index.probe(hash), outgoing_);
}

std::span<const Leaf> SecondaryIndex::leavesFor(const Tenant& tenant, Probe probe) {
  const ShardView& shard = shardPools_.view();
  wanted_.clear();
  shard.index.find(probe, [&](Handle handle) {
    const Entry entry = cache_.entry(handle);
    if (entry.header().tenant == tenant.number() && entry.hasTags() &&
        !cache_.isGarbage(shard, handle) && shard.index.probe(hashOfEntry(cache_, entry)) == probe)
      addLeaves(tenant, entry, probe, wanted_);
    return false;
  });
  std::ranges::sort(wanted_);
  return wanted_;
}

// The entry's successor, or another with the same probe, may still need a leaf.
void SecondaryIndex::dropLeaves(const Tenant& tenant) {
  if (outgoing_.empty()) return;
  const std::span<const Leaf> wanted = leavesFor(tenant, TagLeaves::probeOf(outgoing_.front()));
  Tree tree = tagTree(tenant);
  for (const Leaf leaf : outgoing_) {
    if (!std::ranges::binary_search(wanted, leaf)) tree.erase(TagLeaves::keyOf(leaf), leaf);
  }
}

size_t SecondaryIndex::collectKeys(const Tenant& tenant, const Walk& walk, std::span<Leaf> leaves) {
  const KeyLeaves keys = keysOf(tenant);
  return keyTree(tenant, keys).collect(walk, leaves, search_).value_or(0);
}

size_t SecondaryIndex::collectTags(const Tenant& tenant, Leaf from, std::span<Leaf> leaves) {
  const auto name = TagLeaves::keyOf(from);
  return tagTree(tenant)
      .collect({.from = name, .sharedBytes = TagLeaves::kHashBytes}, leaves, search_)
      .value_or(0);
}

bool SecondaryIndex::lacksKey(const Tenant& tenant, Bytes key) {
  const KeyLeaves keys = keysOf(tenant);
  return !keyTree(tenant, keys).search(key, search_) || !search_.isFound;
}

// The tree of tags is asked first, since that reads no entry.
void SecondaryIndex::replaceNode(const Tenant& tenant, Handle node, Handle copy) {
  if (tagTree(tenant).replaceNode(node, copy, bytes_)) return;
  const KeyLeaves keys = keysOf(tenant);
  keyTree(tenant, keys).replaceNode(node, copy, bytes_);
}

// No reader uses an abandoned node, so the window field of its header can link it into a list.
void SecondaryIndex::pushAbandoned(Branch branch) {
  if (!branch.isNode()) return;
  const Node node(cache_.slabs, branch.node());
  node.header() = Node::headerOf(state_.abandoned.bits(), 0, node.kind());
  state_.abandoned = branch.node();
}

void SecondaryIndex::abandon(const Tenant& tenant) {
  const KeyLeaves keys = keysOf(tenant);
  pushAbandoned(keyTree(tenant, keys).detach());
  pushAbandoned(tagTree(tenant).detach());
}

void SecondaryIndex::collectSome() {
  constexpr int kNodesAtOnce = 256;
  for (int freed = 0; freed < kNodesAtOnce && state_.abandoned; freed++) {
    const Handle handle = state_.abandoned;
    state_.abandoned = nextAbandoned(handle);
    for (const BranchWord& word : Node(cache_.slabs, handle).branches())
      pushAbandoned(Branch(word));
    slots_.free(handle);
  }
}

}  // namespace tiercache
