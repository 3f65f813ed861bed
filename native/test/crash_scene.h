// Dies at each step of each kind of change, and at steps of the repair that follows.
//
// A forked child has its own copy of a private cache, so every death starts from the same state. It
// dies by jumping out of the store that it was about to make, and leaves behind every lock that it
// held, as the kernel would.
#pragma once

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csetjmp>
#include <map>

#include "test/order_support.h"

namespace tiercache::test {

inline constexpr uint32_t kKeys = 4000;
inline constexpr uint32_t kOld = 1;
inline constexpr uint32_t kNew = 2;

// By key; zero for a missing one.
using Versions = std::array<uint32_t, kKeys>;

struct Cast {
  bool isOrdered = false;
  // Each entry then has the tag of its version, and that of its ten neighbours.
  bool isTagged = false;
  std::string (*keyOf)(uint32_t) = keyText;
  uint32_t keys = kKeys;
  uint8_t dialect = 0;
};

inline std::string versionTag(uint32_t version) {
  return "version" + std::to_string(version);
}

inline std::string groupTag(uint32_t key) {
  return "group" + std::to_string(key / 10);
}

// What a run without a death finds out. It lies in memory that the children share.
struct Rehearsal {
  std::array<uint64_t, 4096> steps;
  size_t stepCount;
  uint32_t mostLocksLeft;
  Versions versions;  // Afterwards.
};

inline Rehearsal* const rehearsal = static_cast<Rehearsal*>(
    mmap(nullptr, sizeof(Rehearsal), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));

// Loops repeat their steps, so each store in the code is a place to die only so many times.
inline int deathsPerStore = 2;

inline std::jmp_buf grave;
inline uint64_t step = 0;
inline uint64_t fatalStep = 0;

[[gnu::noinline]] inline void recordStep() {
  static std::map<void*, int> visits;
  if (++visits[__builtin_return_address(0)] <= deathsPerStore)
    rehearsal->steps.at(rehearsal->stepCount++) = step;
  step++;
}

inline void dieAtStep() {
  if (step++ == fatalStep) std::longjmp(grave, 1);
}

inline void runUntil(uint64_t fatal, const std::function<void()>& body) {
  step = 0;
  fatalStep = fatal;
  crashPoint = dieAtStep;
  if (setjmp(grave) == 0) body();
  crashPoint = nullptr;
}

inline void inChild(const std::function<void()>& body) {
  const pid_t child = fork();
  if (child == 0) {
    body();
    _exit(0);
  }
  int status = -1;
  waitpid(child, &status, 0);
  expect(status == 0, "the child's checks pass");
}

inline CacheConfig configFor(bool hasSlowTier, uint32_t shards) {
  CacheConfig config = tinyConfig(hasSlowTier, shards);
  config.tiers[kFast].bytes = 5 * kMiB;
  config.background = false;
  return config;
}

class Scene {
 public:
  Scene(const CacheConfig& config, uint32_t keys, size_t padding, const Cast& cast = {})
      : engine(config), padding_(padding), cast_(cast) {
    tenant = engine.openTenant("tenant", cast.isOrdered ? orderedTenant() : TenantOptions{});
    for (uint32_t key = 0; key < keys; key++) write(key, kOld);
  }

  void write(uint32_t key, uint32_t version, double ttlMillis = 0) {
    putTagged(engine, tenant, cast_.keyOf(key),
              makeValue(key, version, padding_ * (1 + key % 3) * version, cast_.dialect),
              cast_.isTagged ? Texts{versionTag(version), groupTag(key)} : Texts{}, ttlMillis);
  }

  void erase(uint32_t key) { engine.remove(tenant, engine.key(tenant, bytesOf(cast_.keyOf(key)))); }

  void survive(const char* name, const std::function<void()>& change) {
    shareWithChildren();
    dieThroughout(name, change, versions());
  }

  // Dies halfway through the change, and then at each step of the repair.
  void surviveRepairOf(const char* name, const std::function<void()>& change) {
    shareWithChildren();
    const Versions before = versions();
    rehearse(change);
    inChild([&] {
      runUntil(rehearsal->steps[rehearsal->stepCount / 2], change);
      expect(orphanLocks() > 0, "the death leaves something to repair");
      dieThroughout(
          name, [&] { engine.verify(); }, before);
    });
  }

  // Of the last change: the most locks that one death left behind.
  static uint32_t mostLocksLeft() { return rehearsal->mostLocksLeft; }

  Engine engine;
  PoolId tenant = 0;
  std::function<void()> checkOutcome;  // After each death, once all is repaired and finished.

 private:
  void shareWithChildren() {
    Region& region = engine.region();
    madvise(&region.header(), region.control().length(), MADV_DOFORK);
    for (const Tier tier : kTiers)
      madvise(region.memory(tier).data(), region.memory(tier).length(), MADV_DOFORK);
  }

  void rehearse(const std::function<void()>& change) {
    rehearsal->stepCount = rehearsal->mostLocksLeft = 0;
    inChild([&] {
      crashPoint = recordStep;
      change();
      crashPoint = nullptr;
      rehearsal->versions = versions();
    });
    expect(rehearsal->stepCount > 0, "the change has steps");
  }

  void dieThroughout(const char* name, const std::function<void()>& change,
                     const Versions& before) {
    rehearse(change);
    std::printf("%s: %zu deaths\n", name, rehearsal->stepCount);
    std::fflush(stdout);
    for (size_t death = 0; death < rehearsal->stepCount; death++) {
      inChild([&] {
        runUntil(rehearsal->steps[death], change);
        recover(death);
        checkAgainst(before);
      });
    }
  }

  bool isOpen() const {
    const Pool& pool = engine.cache().poolAt(tenant);
    return pool.id == tenant && !pool.isDropping;
  }

  Versions versions() {
    Versions found{};
    StringSink sink;
    for (uint32_t key = 0; key < cast_.keys; key++) {
      if (engine.reader().read(tenant, engine.key(tenant, bytesOf(cast_.keyOf(key))), sink))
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
      if (death % 2 == 0 && isOpen()) put(engine, tenant, "probe", "", 0);
      engine.verify();
    });
    orphanLocks();
    engine.verify();
  }

  void checkTrees(const Versions& now) {
    if (cast_.isOrdered) expectTreeMatchesTable(engine, tenant);
    if (!cast_.isTagged) return;
    removeTagged(engine, tenant, {versionTag(kOld)});
    const Versions left = versions();
    for (uint32_t key = 0; key < cast_.keys; key++)
      expect(left[key] == (now[key] == kOld ? 0 : now[key]),
             "a tag deletes its entries, and no others");
  }

  void checkAgainst(const Versions& before) {
    const Versions now = versions();
    uint32_t lost = 0;
    for (uint32_t key = 0; key < cast_.keys; key++) {
      if (now[key] == before[key] || now[key] == rehearsal->versions[key]) continue;
      expect(now[key] == 0 || (now[key] == kNew && rehearsal->versions[key] == 0),
             "a key has its old value or its new one");
      lost += now[key] == 0 ? 1 : 0;
    }
    expect(lost <= 1, "at most the entry being written is lost");
    if (isOpen()) checkTrees(now);

    // What was left half done gets finished, and the cache serves on.
    engine.finishReconfiguration();
    engine.maintain();
    put(engine, kDefaultTenant, "after", "the repair");
    engine.verify();
    if (checkOutcome) checkOutcome();
    for (const Pool& pool : engine.cache().pools())
      expect(pool.id == 0 || !pool.isDropping, "no drop stays half done");
    if (const DictionaryTable* table = engine.cache().dictionaries.table) {
      const auto isTaken = [](const DictionaryTable::BufferInfo& place) { return place.pool != 0; };
      expect(table->count == std::ranges::count_if(table->buffers, isTaken),
             "the tier is charged for the dictionaries that it has");
    }
  }

  size_t padding_;
  Cast cast_;
};

}  // namespace tiercache::test
