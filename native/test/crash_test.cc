// Deaths in a tenant without order or tags. crash_scene.h has the method.
#include "test/crash_scene.h"

namespace tiercache::test {
namespace {

void writesAndDeletes(uint32_t shards) {
  Scene scene(configFor(false, shards), 300, 100);
  scene.survive("insert, replace, delete", [&] {
    scene.write(1000, kNew, 1e6);
    scene.write(1, kNew);
    scene.erase(2);
  });
  scene.survive("index growth", [&] {
    for (uint32_t key = 300; key < 1500 + 600 * (shards - 1); key++) scene.write(key, kNew);
    expect(segmentCount(scene.engine) > 2 * shards, "the index splits");
  });
}

void shrinkingIndex(uint32_t shards) {
  Scene scene(configFor(false, shards), 2000, 10);
  scene.survive("clear, and index merges", [&] {
    scene.engine.removeByPrefix(scene.tenant, {});
    scene.engine.maintain();
  });
  scene.survive("prefix", [&] { scene.engine.removeByPrefix(scene.tenant, bytesOf("1")); });
  scene.survive("drop", [&] { scene.engine.dropTenant(scene.tenant); });
  scene.survive("new tenant with classes", [&] {
    TenantOptions options;
    options.penaltyClasses = true;
    scene.engine.dropTenant(scene.engine.openTenant("classes", options));
  });
}

void expiry(uint32_t shards) {
  Scene scene(configFor(false, shards), 200, 300);
  for (uint32_t key = 200; key < 220; key++) scene.write(key, kOld, 0.001);
  scene.survive("expiry", [&] { scene.engine.maintain(); });
}

void fullCache(uint32_t shards) {
  Scene scene(configFor(true, shards), kKeys - 100, 1300);
  expect(scene.engine.stats().evictions > 0, "the cache is full");
  scene.survive("evict, demote and compact", [&] {
    for (uint32_t key = kKeys - 100; key < kKeys - 60; key++) scene.write(key, kNew);
  });
  scene.survive("promote", [&] {
    const uint64_t before = scene.engine.stats().promotions;
    for (uint32_t read = 0; read < 400; read++)
      fetch(scene.engine, scene.tenant, keyText(read % 40 * 95));
    scene.engine.maintain();
    expect(scene.engine.stats().promotions > before, "something is promoted");
  });
  scene.survive("shrink", [&] { scene.engine.resize({4 * kMiB, 0}); });
}

void garbage(uint32_t shards) {
  Scene scene(configFor(false, shards), kKeys - 100, 300);
  scene.survive("clear, write over garbage, and give memory back", [&] {
    scene.engine.removeByPrefix(scene.tenant, {});
    expect(scene.engine.cache().shards[0].garbageBytes() != 0, "a large clear leaves garbage");
    for (uint32_t key = kKeys - 100; key < kKeys; key++) scene.write(key, kNew);
    const uint32_t touched = scene.engine.cache().slabs.state(kFast).touched;
    scene.engine.maintain();
    expect(scene.engine.cache().slabs.state(kFast).touched <= touched, "collecting takes nothing");
  });
}

void compression() {
  CacheConfig config = compressing(tinyConfig(true, 2));
  config.background = false;
  // Every slow hit then promotes, and every new key starts fast, so entries move both ways.
  config.placement = PlacementKind::Naive;
  Scene scene(config, 1500, 1600, {.keys = 1510, .dialect = 1});
  Engine& engine = scene.engine;
  const Dictionaries& dictionaries = engine.cache().dictionaries;
  engine.maintain();
  expect(dictionariesLearned(engine) == 1 && engine.stats().savedBytes > 0,
         "values are compressed");
  deathsPerStore = 1;
  scene.survive("compress and decompress", [&] {
    const Stats before = engine.stats();
    for (uint32_t key = 1500; key < 1510; key++) scene.write(key, kNew);
    for (uint32_t read = 0; read < 100; read++) fetch(engine, scene.tenant, keyText(read * 7));
    engine.maintain();
    expect(engine.stats().promotions > before.promotions, "something is decompressed");
    expect(engine.stats().demotions > before.demotions, "something is compressed");
  });

  dictionaries.forget(scene.tenant);
  dictionaries.of(scene.tenant).isDue = dictionaries.table->isAnyDue = true;
  scene.survive("a second dictionary", [&] {
    engine.maintain();
    expect(dictionaries.table->count == 2, "the old dictionary stays beside the new");
  });

  engine.maintain();
  engine.removeByPrefix(scene.tenant, {});
  scene.survive("freeing dictionaries", [&] {
    engine.maintain();
    expect(dictionaries.table->count == 0, "a clear frees both");
  });
}

void severalLocks() {
  constexpr uint32_t kShards = 4;
  Scene scene(configFor(false, kShards), kKeys - 100, 900);
  scene.survive("a value that takes memory from other shards",
                [&] { put(scene.engine, scene.tenant, "large", std::string(kMiB, 'x')); });
  expect(Scene::mostLocksLeft() >= 3, "a death leaves two shards and the slab allocator locked");

  TenantOptions capped;
  capped.maxBytes = 4 * kMiB;
  scene.survive("a lower max, and a write that borrows from it", [&] {
    scene.engine.openTenant("tenant", capped);
    put(scene.engine, scene.tenant, "large", std::string(100'000, 'x'));
  });
  expect(Scene::mostLocksLeft() > kShards,
         "a death leaves the admin lock and all shard locks held");

  Scene whole(configFor(false, 1), 100, 100);
  whole.survive("a first max in a cache of one shard",
                [&] { whole.engine.openTenant("tenant", capped); });

  CacheConfig limited = configFor(false, kShards);
  limited.maxEntries = 200;
  Scene counted(limited, 200, 10);
  counted.survive("borrowing from maxEntries", [&] {
    for (uint32_t key = 0; key < 10; key++) {
      counted.erase(key);
      counted.write(1000 + key, kNew);
    }
  });
  expect(Scene::mostLocksLeft() >= 2, "a death leaves a lender and a borrower locked");
}

void reconfiguration() {
  CacheConfig config = configFor(false, 2);
  config.description = "old";
  Scene scene(config, 200, 100);
  const CacheView& cache = scene.engine.cache();
  scene.checkOutcome = [&] {
    const bool isNew = scene.engine.region().description() == "new";
    const Tenant& tenant = cache.poolAt(scene.tenant);
    for (const bool hasChanged :
         {cache.adminState.capacity[kFast] == 4 * kMiB, cache.adminState.maxEntries == 150,
          cache.adminState.sharesEqually.get(), tenant.ttlMillis == 1e6,
          tenant.policy == PolicyKind::Lfu})
      expect(hasChanged == isNew, "a reconfiguration is applied whole or not at all");
  };
  scene.survive("a reconfiguration", [&] {
    scene.engine.reconfigure(
        0, {{4 * kMiB, 0}, 150, 1e6, PolicyChoice{PolicyKind::Lfu}, Partitioning{true, true}, {}},
        "new");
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
  for (const uint32_t shards : {1, 3}) {
    writesAndDeletes(shards);
    shrinkingIndex(shards);
    expiry(shards);
    fullCache(shards);
    garbage(shards);
  }
  severalLocks();
  reconfiguration();
  compression();
}
