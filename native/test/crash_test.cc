// Dies at each step of each kind of change, and at steps of the repair that follows.
//
// A forked child has its own copy of a private cache, so every death starts from the same state. It
// dies by jumping out of the store that it was about to make, and leaves behind every lock that it
// held, as the kernel would.
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csetjmp>
#include <map>

#include "test/support.h"

namespace tiercache::test {
namespace {

constexpr uint32_t kKeys = 4000;
constexpr uint32_t kOld = 1;
constexpr uint32_t kNew = 2;

// Loops repeat their steps, so each store in the code is a place to die only so many times.
constexpr int kDeathsPerStore = 2;

// What a run without a death finds out. It lies in memory that the children share.
struct Rehearsal {
  std::array<uint64_t, 4096> steps;
  size_t stepCount;
  uint32_t mostLocksLeft;
  std::array<uint32_t, kKeys> versions;  // Afterwards; zero for a missing key.
};

Rehearsal* rehearsal = nullptr;
std::jmp_buf grave;
uint64_t step = 0;
uint64_t fatalStep = 0;

void recordStep() {
  static std::map<void*, int> visits;
  if (++visits[__builtin_return_address(0)] <= kDeathsPerStore)
    rehearsal->steps.at(rehearsal->stepCount++) = step;
  step++;
}

void dieAtStep() {
  if (step++ == fatalStep) std::longjmp(grave, 1);
}

void runUntil(uint64_t fatal, const std::function<void()>& body) {
  step = 0;
  fatalStep = fatal;
  crashPoint = dieAtStep;
  if (setjmp(grave) == 0) body();
  crashPoint = nullptr;
}

void inChild(const std::function<void()>& body) {
  const pid_t child = fork();
  if (child == 0) {
    body();
    _exit(0);
  }
  int status = -1;
  waitpid(child, &status, 0);
  expect(status == 0, "the child's checks pass");
}

Config configFor(bool hasSlowTier, uint32_t shards) {
  Config config = tinyConfig(hasSlowTier, shards);
  config.tiers[kFast].bytes = 5 * kMiB;
  config.background = false;
  return config;
}

class Scene {
 public:
  Scene(const Config& config, uint32_t keys, size_t padding) : engine(config), padding_(padding) {
    tenant = engine.openTenant("tenant", {});
    for (uint32_t key = 0; key < keys; key++) write(key, kOld);
  }

  void write(uint32_t key, uint32_t version, double ttlMillis = 0) {
    put(engine, tenant, keyText(key), makeValue(key, version, padding_ * (1 + key % 3) * version),
        ttlMillis);
  }

  void erase(uint32_t key) { engine.remove(tenant, engine.key(tenant, bytesOf(keyText(key)))); }

  void survive(const char* name, const std::function<void()>& change) {
    Region& region = engine.region();
    madvise(&region.header(), region.control().length(), MADV_DOFORK);
    for (const Tier tier : kTiers)
      madvise(region.memory(tier).data(), region.memory(tier).length(), MADV_DOFORK);
    const std::array<uint32_t, kKeys> before = versions();
    rehearsal->stepCount = rehearsal->mostLocksLeft = 0;
    inChild([&] {
      crashPoint = recordStep;
      change();
      crashPoint = nullptr;
      rehearsal->versions = versions();
    });
    std::printf("%s: %zu deaths\n", name, rehearsal->stepCount);
    expect(rehearsal->stepCount > 0, "the change has steps");
    for (size_t death = 0; death < rehearsal->stepCount; death++) {
      inChild([&] {
        runUntil(rehearsal->steps[death], change);
        recover(death);
        checkAgainst(before);
      });
    }
  }

  // Of the last change: the most locks that one death left behind.
  static uint32_t mostLocksLeft() { return rehearsal->mostLocksLeft; }

  Engine engine;
  OwnerId tenant = 0;

 private:
  std::array<uint32_t, kKeys> versions() {
    std::array<uint32_t, kKeys> found{};
    StringSink sink;
    for (uint32_t key = 0; key < kKeys; key++) {
      if (engine.reader().read(tenant, engine.key(tenant, bytesOf(keyText(key))), sink))
        found[key] = expectWhole(sink.text, key);
    }
    return found;
  }

  uint32_t orphanLocks() {
    uint32_t count = 0;
    engine.region().forEachLock(
        [&](os::RobustMutex& lock) { count += lock.orphanIfHeld() ? 1 : 0; });
    return count;
  }

  // verify() takes every lock, and so repairs and audits. The first attempt dies too, early or
  // late.
  void recover(size_t death) {
    rehearsal->mostLocksLeft = std::max(rehearsal->mostLocksLeft, orphanLocks());
    runUntil(scramble(death) % (uint64_t{16} << death % 12), [&] {
      // A write may be the first to come upon the damage, with no audit before it.
      if (death % 2 == 0 && !engine.commons().tenant(tenant).isDropping &&
          engine.commons().tenant(tenant).id == tenant)
        put(engine, tenant, "probe", "", 0);
      engine.verify();
    });
    orphanLocks();
    engine.verify();
  }

  void checkAgainst(const std::array<uint32_t, kKeys>& before) {
    const std::array<uint32_t, kKeys> now = versions();
    uint32_t lost = 0;
    for (uint32_t key = 0; key < kKeys; key++) {
      if (now[key] == before[key] || now[key] == rehearsal->versions[key]) continue;
      expect(now[key] == 0 || (now[key] == kNew && rehearsal->versions[key] == 0),
             "a key has its old value or its new one");
      lost += now[key] == 0 ? 1 : 0;
    }
    expect(lost <= 1, "at most the entry being written is lost");

    // What was left half done gets finished, and the cache serves on.
    engine.maintain();
    put(engine, kDefaultTenant, "after", "the repair");
    engine.verify();
    for (const Tenant& account : engine.commons().accounts())
      expect(account.id == 0 || !account.isDropping, "no drop stays half done");
  }

  size_t padding_;
};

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
    expect(scene.engine.commons().shards[0].garbageBytes() != 0, "a large clear leaves garbage");
    for (uint32_t key = kKeys - 100; key < kKeys; key++) scene.write(key, kNew);
    const uint32_t touched = scene.engine.commons().slabs.state(kFast).touched;
    scene.engine.maintain();
    expect(scene.engine.commons().slabs.state(kFast).touched <= touched,
           "collecting takes nothing");
  });
}

void severalLocks() {
  constexpr uint32_t kShards = 4;
  Scene scene(configFor(false, kShards), kKeys - 100, 900);
  scene.survive("a value that takes memory from other shards",
                [&] { put(scene.engine, scene.tenant, "large", std::string(kMiB, 'x')); });
  expect(Scene::mostLocksLeft() >= 3, "a death leaves two shards and the depot locked");

  TenantOptions capped;
  capped.maxBytes = 4 * kMiB;
  scene.survive("a lower max, and a write that borrows from it", [&] {
    scene.engine.openTenant("tenant", capped);
    put(scene.engine, scene.tenant, "large", std::string(100'000, 'x'));
  });
  expect(Scene::mostLocksLeft() > kShards, "a death leaves the steward and all shards locked");

  Scene whole(configFor(false, 1), 100, 100);
  whole.survive("a first max in a cache of one shard",
                [&] { whole.engine.openTenant("tenant", capped); });

  Config limited = configFor(false, kShards);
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

}  // namespace
}  // namespace tiercache::test

int main() {
  using namespace tiercache::test;
#ifdef TIERCACHE_TSAN
  std::puts("SKIPPED: this test has one thread, and runs under the other sanitizers.");
  return 0;
#endif
  rehearsal = static_cast<Rehearsal*>(
      mmap(nullptr, sizeof(Rehearsal), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  for (const uint32_t shards : {1, 3}) {
    writesAndDeletes(shards);
    shrinkingIndex(shards);
    expiry(shards);
    fullCache(shards);
    garbage(shards);
  }
  severalLocks();
}
