// A writer, the mover and lock-free readers on a tiny cache, with every read checked.
#include <set>
#include <thread>

#include "os/error.h"
#include "test/support.h"

namespace tiercache::test {
namespace {

constexpr uint32_t kKeys = 60'000;
constexpr uint32_t kPhases = 4;
constexpr uint32_t kStepsPerPhase = 30'000;

uint32_t skewedKey(Random& random) {
  return random.below(random.below(2) == 0 ? 200 : kKeys);
}

// `acknowledged` has each key's last finished write: nothing older may be read after it.
void readUntil(const std::atomic<bool>& done, const Region& region,
               const std::vector<std::atomic<uint32_t>>& acknowledged) {
  const CacheView cache(region);
  Placement placement(cache);
  Shards shards(region, cache, placement);
  Tracker tracker(cache, placement);
  const Reader reader(shards);
  Random random(7);
  StringSink sink;
  while (!done) {
    const uint32_t number = skewedKey(random);
    const uint32_t floor = acknowledged[number];
    const std::string text = keyText(number);
    const Key key = cache.key(kDefaultTenant, bytesOf(text));
    const auto found = reader.read(kDefaultTenant, key, sink);
    if (!found) continue;
    expect(expectWhole(sink.text, number) >= floor, "no read returns an overwritten value");
    tracker.recordHit(cache.shards[key.shard], cache.poolAt(kDefaultTenant), *found);
  }
}

void stress(PolicyKind policy, PlacementKind placement, bool hasSlowTier, uint32_t shards,
            bool compresses = false) {
  CacheConfig config = tinyConfig(hasSlowTier, shards);
  config.compresses = compresses;
  config.placement = placement;
  config.policy.kind = policy;
  Engine engine(config);
  std::vector<std::atomic<uint32_t>> acknowledged(kKeys);
  std::atomic<bool> done{false};
  std::thread reader([&] { readUntil(done, engine.region(), acknowledged); });

  Random random(static_cast<uint64_t>(placement));
  for (uint32_t step = 1; step <= kPhases * kStepsPerPhase; step++) {
    const uint32_t number = skewedKey(random);
    const std::string key = keyText(number);
    const uint32_t choice = random.below(100);
    if (choice < 60) {
      const uint32_t phase = step / kStepsPerPhase;
      const std::string value = compresses ? makeValue(number, step, random.below(1500), 1 + phase)
                                           : makeValue(number, step, randomPadding(random, phase));
      const bool expires = choice < 5;
      put(engine, kDefaultTenant, key, value, expires ? 1.0 + random.below(30) : 0);
      acknowledged[number] = step;
    } else if (choice < 65) {
      engine.remove(kDefaultTenant, engine.key(kDefaultTenant, bytesOf(key)));
      expect(!fetch(engine, kDefaultTenant, key), "a deleted key is gone");
    } else if (const auto value = fetch(engine, kDefaultTenant, key)) {
      expect(expectWhole(*value, number) == acknowledged[number], "a read gives the last write");
    }
    if (step % kStepsPerPhase == 0) engine.verify();
  }
  done = true;
  reader.join();

  const Stats stats = engine.stats();
  expect(stats.evictions > 0 && stats.expirations > 0, "the run evicts and expires");
  expect(!hasSlowTier || stats.demotions > 0, "the run demotes");
  expect(!compresses || dictionariesLearned(engine) > 1, "the run renews its dictionary");
  engine.removeByPrefix(kDefaultTenant, {});
  engine.maintain();
  engine.verify();
  expect(segmentCount(engine) <= shards, "an empty index shrinks to one segment a shard");
}

// The index splits, displaces and merges under a reader of keys that never change.
void keepsStableKeysVisible() {
  constexpr uint32_t kStable = 2000;
  CacheConfig config = tinyConfig(true, 2);
  Engine engine(config);
  for (uint32_t number = 0; number < kStable; number++) {
    put(engine, kDefaultTenant, "s" + std::to_string(number), "v");
  }
  std::atomic<bool> done{false};
  std::thread observer([&] {
    const Reader reader(engine.shards());
    do {
      std::multiset<std::string> seen;
      uint32_t cursor = 0;
      do {
        cursor = reader.scanKeys(kDefaultTenant, bytesOf("s"), cursor,
                                 [&](Bytes key) { seen.emplace(key.begin(), key.end()); });
      } while (cursor != 0);
      for (uint32_t number = 0; number < kStable; number++) {
        const std::string text = "s" + std::to_string(number);
        NoSink sink;
        expect(seen.count(text) == 1, "a scan shows a stable key once");
        expect(reader.read(kDefaultTenant, engine.key(kDefaultTenant, bytesOf(text)), sink)
                   .has_value(),
               "a stable key is always found");
      }
    } while (!done);
  });
  for (int round = 0; round < 3; round++) {
    for (uint32_t number = 0; number < 40'000; number++) {
      put(engine, kDefaultTenant, "t" + std::to_string(number), "v");
    }
    engine.removeByPrefix(kDefaultTenant, bytesOf("t"));
    engine.maintain();
  }
  done = true;
  observer.join();
}

void verifyNoticesDamage() {
  CacheConfig config = tinyConfig(false);
  config.background = false;
  Engine engine(config);
  put(engine, kDefaultTenant, "key", "value");
  {
    const ShardLock lock = ShardLock::asWriter(engine.shards(), 0, 0);
    lock->slabs.reserve(kFast);
    lock->slots.allocate(kFast, kDefaultTenant, 0);
  }
  try {
    engine.verify();
  } catch (const Error& error) {
    expect(std::string(error.code()) == "CORRUPT", "damage has its code");
    return;
  }
  expect(false, "verify notices a leaked slot");
}

}  // namespace
}  // namespace tiercache::test

int main() {
  using namespace tiercache;
  test::stress(PolicyKind::Auto, PlacementKind::Auto, false, 1);
  test::stress(PolicyKind::Auto, PlacementKind::Auto, true, 4);
  test::stress(PolicyKind::Gdsf, PlacementKind::ReuseTime, true, 1);
  test::stress(PolicyKind::Dlru, PlacementKind::Naive, true, 2);
  test::stress(PolicyKind::Adaptive, PlacementKind::DemoteOnly, true, 8);
  test::stress(PolicyKind::Auto, PlacementKind::Auto, true, 2, true);
  test::keepsStableKeysVisible();
  test::verifyNoticesDamage();
}
