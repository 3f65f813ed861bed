// Deaths in tenants with order and tags. crash_scene.h has the method.
#include "test/crash_scene.h"

namespace tiercache::test {
namespace {

Cast castOf(uint32_t keys) {
  return {.isOrdered = true, .isTagged = true, .keyOf = treeKey, .keys = keys};
}

const ShardPool& shardPoolOf(const Scene& scene) {
  const CacheView& cache = scene.engine.cache();
  return cache.shards[0].shardPool(cache.poolAt(scene.tenant));
}

constexpr uint32_t kSiblings = 16;

// The first few keys differ only in their last digit, and so are the children of one node.
std::string siblingKey(uint32_t number) {
  return number < kSiblings ? std::string("node") + static_cast<char>(number) : treeKey(number);
}

void writesAndDeletes() {
  Scene scene(configFor(false, 1), 100, 20, castOf(200));
  scene.survive("insert below a key, in a shared run, and beside others", [&] {
    for (const uint32_t key : {126, 127, 160}) scene.write(key, kNew, 1e6);
  });
  scene.survive("replace an entry and its tags", [&] { scene.write(6, kNew); });
  scene.survive("delete the empty key, a prefix of others, and a leaf", [&] {
    for (const uint32_t key : {0, 6, 99}) scene.erase(key);
  });
  scene.surviveRepairOf("repair", [&] { scene.write(126, kNew); });
}

void firstAndLastEntry() {
  Scene scene(configFor(false, 1), 0, 20, castOf(10));
  scene.survive("the first entries", [&] {
    scene.write(1, kNew);
    scene.write(2, kNew);
  });
  scene.write(1, kOld);
  scene.survive("the last entry", [&] { scene.erase(1); });
}

// The other keys keep slabs of every kind of node at hand, without which no node shrinks.
void nodeSizes() {
  constexpr uint32_t kAll = 220;
  Scene scene(configFor(false, 1), 0, 0, {.isOrdered = true, .keyOf = siblingKey, .keys = kAll});
  for (uint32_t key = kSiblings; key < kAll; key++) scene.write(key, kOld);
  const TreeState& tree = shardPoolOf(scene).keyTree;
  const auto step = [&](const char* name, bool replacesNode, const std::function<void()>& change) {
    if (replacesNode) scene.survive(name, change);
    const uint32_t version = tree.version;
    change();
    expect((tree.version != version) == replacesNode, "a node is replaced at these sizes only");
  };
  for (uint32_t key = 0; key < kSiblings; key++)
    step("a node grows", key == 3 || key == 6 || key == 11, [&] { scene.write(key, kNew); });
  for (uint32_t key = kSiblings - 1; key > 0; key--)
    step("a node shrinks", key == 8 || key == 4 || key <= 2, [&] { scene.erase(key); });
}

void bulkDeletes() {
  Scene scene(configFor(false, 3), 300, 10, castOf(300));
  scene.survive("prefix", [&] { scene.engine.removeByPrefix(scene.tenant, bytesOf("deep1")); });
  scene.survive("tags of a few entries", [&] {
    removeTagged(scene.engine, scene.tenant, {groupTag(10), groupTag(200)});
  });
  scene.survive("clear", [&] {
    scene.engine.removeByPrefix(scene.tenant, {});
    scene.engine.maintain();
  });
  scene.survive("drop", [&] { scene.engine.dropTenant(scene.tenant); });
}

void tagOnManyEntries() {
  constexpr uint32_t kTagged = 3000;
  Scene scene(configFor(false, 1), kTagged, 0, {.isTagged = true, .keys = kTagged});
  scene.survive("a tag on many entries, a write over one, and their collection", [&] {
    removeTagged(scene.engine, scene.tenant, {versionTag(kOld)});
    expect(scene.engine.cache().shards[0].state.tombstoneCount == 1, "it leaves a tombstone");
    scene.write(kTagged - 1, kNew);
    scene.engine.maintain();
  });
}

// Even keys have a grace, and the first ten are stale already.
void expiryOfManyEntries() {
  constexpr uint32_t kTagged = 2400;
  Scene scene(configFor(false, 1), 0, 0, {.isTagged = true, .keys = kTagged});
  Engine& engine = scene.engine;
  for (uint32_t key = 0; key < kTagged; key++) {
    key % 2 != 0 ? scene.write(key, kNew)
                 : expect(putWithGrace(engine, scene.tenant, keyText(key), makeValue(key, kNew, 0),
                                       {versionTag(kNew), groupTag(key)}),
                          "it is stored");
  }
  expireTagged(engine, scene.tenant, {groupTag(0)});
  const std::optional<uint64_t> staleAt = deadlineOf(engine, scene.tenant, keyText(0));
  scene.checkOutcome = [&] {
    expireTagged(engine, scene.tenant, {versionTag(kNew)});
    expect(deadlineOf(engine, scene.tenant, keyText(0)) == staleAt, "no grace is lengthened");
    for (uint32_t key = 0; key < kTagged; key++) {
      expect(!has(engine, scene.tenant, keyText(key)), "a second call expires what is left");
      expect(deadlineOf(engine, scene.tenant, keyText(key)).has_value() == (key % 2 == 0),
             "just the entries with a grace stay");
    }
  };
  scene.survive("an expiry of many entries, and its sweep", [&] {
    expireTagged(engine, scene.tenant, {versionTag(kNew)});
    expect(engine.cache().shards[0].state.tombstoneCount == 1, "it leaves a tombstone");
    engine.maintain();
  });
}

// The hashes all fall in one set, so that each new one makes the log forget another.
void forgettingTags() {
  constexpr uint64_t kKnown = 40;
  Scene scene(configFor(false, 1), 0, 0, {.keys = 0});
  TagLog& log = scene.engine.cache().tagLog;
  const auto add = [&](uint64_t number) {
    log.add(std::array{number << 32}, number % 2 == 0 ? TagChange::Deletion : TagChange::Expiry);
  };
  std::vector<TagTimes> known(1);
  for (uint64_t number = 1; number <= kKnown; number++) {
    add(number);
    known.push_back(log.timesOf(number << 32));
  }
  expect(log.timesOf(uint64_t{1} << 32).latest() > known[1].latest(), "the first is forgotten");
  scene.checkOutcome = [&] {
    add(kKnown + 3);
    for (uint64_t number = 1; number <= kKnown; number++) {
      const TagTimes times = log.timesOf(number << 32);
      expect(number % 2 == 0 ? times.deletedAt >= known[number].deletedAt
                             : times.expiredAt >= known[number].expiredAt,
             "no tag's time is too early");
    }
  };
  deathsPerStore = 4;
  scene.survive("the log forgets tags", [&] {
    for (const uint64_t number : {kKnown + 1, kKnown + 2, uint64_t{1}}) add(number);
  });
}

void fullCache() {
  constexpr uint32_t kFilled = 1200;
  Scene scene(configFor(true, 2), kFilled, 4500, castOf(kFilled + 40));
  expect(scene.engine.stats().evictions > 0, "the cache is full");
  scene.survive("evict, demote and compact", [&] {
    for (uint32_t key = kFilled; key < kFilled + 40; key++) scene.write(key, kNew);
  });
}

// Ballast takes the low slabs first, so that the nodes lie in the part that is given up.
void movingNodes() {
  constexpr uint32_t kEntries = 100;
  Scene scene(configFor(false, 1), 0, 10, castOf(kEntries));
  for (uint32_t key = 0; key < 1100; key++)
    put(scene.engine, kDefaultTenant, std::to_string(key), std::string(4000, 'b'));
  for (uint32_t key = 0; key < kEntries; key++) scene.write(key, kOld);
  scene.engine.removeByPrefix(kDefaultTenant, {});
  const ShardPool& shardPool = shardPoolOf(scene);
  const uint64_t keyRoot = shardPool.keyTree.root;
  const uint64_t tagRoot = shardPool.tagTree.root;
  scene.survive("shrink", [&] {
    scene.engine.resize({4 * kMiB, 0});
    expect(scene.engine.size(scene.tenant) == kEntries, "nothing is evicted");
    expect(shardPool.keyTree.root != keyRoot && shardPool.tagTree.root != tagRoot, "nodes move");
  });
}

}  // namespace
}  // namespace tiercache::test

int main() {
  using namespace tiercache::test;
#ifdef TIERCACHE_TSAN
  std::puts("SKIPPED: this test has one thread, and runs under the other sanitizers.");
  return 0;
#endif
  writesAndDeletes();
  firstAndLastEntry();
  nodeSizes();
  bulkDeletes();
  movingNodes();
  forgettingTags();
  // These hold the most entries, so each of their deaths takes long to check.
  deathsPerStore = 1;
  tagOnManyEntries();
  expiryOfManyEntries();
  fullCache();
}
