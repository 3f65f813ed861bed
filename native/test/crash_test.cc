// Dies at each step of each kind of change, and at steps of the repair that follows.
//
// A forked child has its own copy of a private cache, so every death starts from the same state. It
// dies by jumping out of the store that it was about to make.
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csetjmp>
#include <map>

#include "engine/recovery/repair.h"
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

class Scene {
 public:
  Scene(bool hasSlowTier, uint32_t keys, size_t padding)
      : engine(configFor(hasSlowTier)), padding_(padding) {
    tenant = engine.openTenant("tenant", {});
    for (uint32_t key = 0; key < keys; key++) write(key, kOld);
  }

  void write(uint32_t key, uint32_t version, double ttlMillis = 0) {
    put(engine, tenant, keyText(key), makeValue(key, version, padding_ * (1 + key % 3) * version),
        ttlMillis);
  }

  void erase(uint32_t key) { engine.remove(tenant, engine.key(tenant, bytesOf(keyText(key)))); }

  void survive(const char* name, const std::function<void()>& change) {
    Region& region = engine.core().region;
    madvise(&region.header(), region.control().length(), MADV_DOFORK);
    for (const Tier tier : kTiers)
      madvise(region.memory(tier).data(), region.memory(tier).length(), MADV_DOFORK);
    const std::array<uint32_t, kKeys> before = versions();
    rehearsal->stepCount = 0;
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

  Engine engine;
  OwnerId tenant = 0;

 private:
  static Config configFor(bool hasSlowTier) {
    Config config = tinyConfig(hasSlowTier);
    config.tiers[kFast].bytes = 5 * kMiB;
    config.background = false;
    return config;
  }

  std::array<uint32_t, kKeys> versions() {
    std::array<uint32_t, kKeys> found{};
    StringSink sink;
    for (uint32_t key = 0; key < kKeys; key++) {
      if (engine.reader().read(tenant, engine.key(tenant, bytesOf(keyText(key))), sink))
        found[key] = expectWhole(sink.text, key);
    }
    return found;
  }

  // The first repair dies too, early or late.
  void recover(size_t death) {
    Core& core = engine.core();
    runUntil(scramble(death) % (uint64_t{16} << death % 12), [&] { repair(core); });
    repair(core);
    core.header.lock.unlock();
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
    for (const Tenant& account : engine.core().accounts())
      expect(account.id == 0 || !account.isDropping, "no drop stays half done");
  }

  size_t padding_;
};

void writesAndDeletes() {
  Scene scene(false, 300, 100);
  scene.survive("insert, replace, delete", [&] {
    scene.write(1000, kNew, 1e6);
    scene.write(1, kNew);
    scene.erase(2);
  });
  scene.survive("index growth", [&] {
    for (uint32_t key = 300; key < 1500; key++) scene.write(key, kNew);
    expect(scene.engine.core().index.segmentCount() > 2, "the index splits");
  });
}

void shrinkingIndex() {
  Scene scene(false, 2000, 10);
  scene.survive("clear, and index merges", [&] {
    scene.engine.removeByPrefix(scene.tenant, {});
    scene.engine.maintain();
  });
  scene.survive("drop", [&] { scene.engine.dropTenant(scene.tenant); });
  scene.survive("new tenant with classes", [&] {
    TenantOptions options;
    options.penaltyClasses = true;
    scene.engine.dropTenant(scene.engine.openTenant("classes", options));
  });
}

void expiry() {
  Scene scene(false, 200, 300);
  for (uint32_t key = 200; key < 220; key++) scene.write(key, kOld, 0.001);
  scene.survive("expiry", [&] { scene.engine.maintain(); });
}

void fullCache() {
  Scene scene(true, kKeys - 100, 1300);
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
  writesAndDeletes();
  shrinkingIndex();
  expiry();
  fullCache();
}
