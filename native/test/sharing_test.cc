// Several engines on one region, as threads: what processes do, where the sanitizers can see it.
#include <unistd.h>

#include "os/error.h"
#include "test/support.h"

namespace tiercache::test {
namespace {

CacheConfig sharedConfig(const char* name) {
  CacheConfig config = tinyConfig(true, 4);
  config.mostMovers = 3;
  config.address = std::string("test-") + name + std::to_string(getpid());
  return config;
}

void opensWritesAndCloses() {
  constexpr int kThreads = 4;
  constexpr int kRounds = 25;
  constexpr int kSteps = 200;
  const CacheConfig config = sharedConfig("threads");
  Engine holder(config);
  const auto count = [](Engine& engine, double by) {
    return engine.increment(kDefaultTenant, engine.key(kDefaultTenant, bytesOf("count")), by);
  };
  TenantOptions bounded;
  bounded.maxBytes = 6 * kMiB;
  holder.openTenant("values", bounded);

  std::vector<std::thread> threads;
  threads.reserve(kThreads);
  for (int seed = 0; seed < kThreads; seed++) {
    threads.emplace_back([&, seed] {
      Random random(seed);
      for (int round = 0; round < kRounds; round++) {
        Engine engine(config);
        const PoolId tenant = engine.openTenant("values", {});
        for (int step = 0; step < kSteps; step++) {
          const uint32_t key = random.below(5000);
          if (const auto value = fetch(engine, tenant, keyText(key))) expectWhole(*value, key);
          put(engine, tenant, keyText(key), makeValue(key, step, random.below(4000)));
          count(engine, 1);
        }
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  holder.verify();
  expect(count(holder, 0) == kThreads * kRounds * kSteps, "no increment is lost");
}

// Every kind of change at once, on shards so small that their writers keep visiting each other.
void changesSideBySide(uint64_t maxEntries) {
  constexpr uint32_t kThreads = 4;
  constexpr uint32_t kSteps = 6000;
  constexpr uint32_t kKeys = 3000;
  constexpr uint64_t kMax = 3 * kMiB;
  CacheConfig config = sharedConfig("sides");
  config.maxEntries = maxEntries;
  config.mayGrow = true;
  Engine holder(config);
  TenantOptions bounded;
  bounded.maxBytes = kMax;
  const PoolId capped = holder.openTenant("capped", bounded);

  const auto work = [&](uint32_t lane) {
    Engine engine(config);
    Random random(lane);
    std::vector<uint32_t> versions(kKeys);
    const PoolId own = engine.openTenant(std::to_string(lane), {});
    for (uint32_t step = 1; step <= kSteps; step++) {
      const uint32_t key = random.below(kKeys);
      if (const auto value = fetch(engine, own, keyText(key)))
        expect(expectWhole(*value, key) == versions[key], "a read gives its lane's last write");
      put(engine, own, keyText(key), makeValue(key, step, randomPadding(random, step / 1500)));
      versions[key] = step;
      put(engine, capped, keyText(key), makeValue(key, step, random.below(3000)));
      if (step % 7 == 0) engine.remove(capped, engine.key(capped, bytesOf(keyText(key / 2))));
      if (random.below(2000) == 0) {
        engine.removeByPrefix(own, {}, false);
        versions.assign(kKeys, 0);
      }
      if (random.below(3000) == 0) engine.resize({(4 + random.below(3)) * kMiB, 0});
      if (step % 500 != 0) continue;
      const Stats stats = engine.stats();
      expect(stats.tiers[kFast].entries + stats.tiers[kSlow].entries <= maxEntries,
             "maxEntries holds between writers");
      expect(stats.tenants[1].bytes <= kMax, "a tenant's max holds between writers");
    }
  };
  std::vector<std::thread> threads;
  threads.reserve(kThreads);
  for (uint32_t lane = 0; lane < kThreads; lane++) threads.emplace_back(work, lane);
  for (std::thread& thread : threads) thread.join();
  holder.verify();
  expect(holder.stats().evictions > 0, "the run evicts");
}

void aBacklogWakesMoreMovers() {
  CacheConfig config = sharedConfig("movers");
  config.tiers[kFast].bytes = 32 * kMiB;
  Engine leader(config);
  const Engine second(config);
  const std::atomic<uint64_t>& helps = leader.region().header().mover.helpsGiven;
  for (int round = 0; round < 20 && helps == 0; round++) {
    for (uint32_t key = 0; key < 300'000; key++)
      put(leader, kDefaultTenant, std::to_string(key), "v");
    leader.removeByPrefix(kDefaultTenant, {});
    while (!leader.cache().unlocked.shardsWithSurplus.isEmpty()) os::sleepMicros(1000);
  }
  expect(helps > 0, "another holder's mover helps");
  leader.verify();
}

// What a lock guards can be reached, other than as const, only through that lock.
template <typename T>
constexpr bool kIsReadOnly = std::is_const_v<std::remove_reference_t<T>>;
template <typename T>
constexpr bool kLeadsToAShard = requires(T shards) {
  shards.shards_;
};
static_assert(!kLeadsToAShard<Shards&>);
static_assert(kIsReadOnly<decltype(std::declval<CacheView&>().adminState)>);
static_assert(kIsReadOnly<decltype(std::declval<CacheView&>().poolAt(0))>);
static_assert(kIsReadOnly<decltype(std::declval<CacheView&>().slabs[SlabId()])>);
static_assert(kIsReadOnly<decltype(std::declval<ShardView&>().state)>);
static_assert(kIsReadOnly<decltype(*std::declval<ShardView&>().shardPools)>);

void refusesAnotherLayout() {
  constexpr uint64_t kOtherLayout = 1;
  const CacheConfig config = sharedConfig("layout");
  const os::File memory = os::createSharedMemory(kMiB);
  os::Meeting meeting = os::meet(config.address, kOtherLayout, true).value_or(os::Meeting{});
  const os::MappingServer other(std::move(meeting.claim), kOtherLayout, std::array{&memory});
  try {
    const Engine engine(config);
  } catch (const Error& error) {
    expect(std::string(error.code()) == "MISMATCH", "another layout has its code");
    return;
  }
  expect(false, "another layout is refused");
}

}  // namespace
}  // namespace tiercache::test

int main() {
  tiercache::test::opensWritesAndCloses();
  tiercache::test::changesSideBySide(UINT64_MAX);
  tiercache::test::changesSideBySide(2000);
  tiercache::test::aBacklogWakesMoreMovers();
  tiercache::test::refusesAnotherLayout();
}
