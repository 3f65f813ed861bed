// Usage: kill_test [KILLS]
// Kills real writers of a shared cache at random moments. They start far sooner than those of
// test/soak, which go through Node, so many more die inside a lock or a repair.
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "os/error.h"
#include "test/order_support.h"

namespace tiercache::test {
namespace {

constexpr uint32_t kLanes = 3;
constexpr uint32_t kWatchedKeys = 20;
constexpr uint32_t kTaggedKeys = 1000;
constexpr uint32_t kStableKeys = 50;

// In memory that outlives the writers.
struct Lane {
  std::atomic<bool> goesOn;  // Beyond its number of kills, up to ten times as many.
  std::atomic<uint32_t> roundsBegun;
  std::array<std::atomic<uint32_t>, kWatchedKeys> acknowledged;
  std::atomic<uint32_t> lastBatch;
  std::atomic<uint32_t> deletedBatch;
  std::atomic<uint64_t> changedAfter;  // By the TagLog's clock, of the lane's tag.
};

// A lane's tagged keys are written in numbered batches, each of which ends with a delete or an
// expiry by tag.
std::string taggedKey(uint32_t lane, uint32_t place) {
  return treeKey(place * kLanes + lane);
}

// These share nodes with the tagged keys, but no prefix that is deleted.
std::string stableKey(uint32_t number) {
  return "user:" + std::to_string(number) + ":stable";
}

void disturbTrees(Engine& engine, Random& random, uint32_t number, Lane& lane) {
  const PoolId sorted = engine.openTenant("sorted", {});
  const std::string laneTag = "lane" + std::to_string(number);
  const uint32_t place = random.below(kTaggedKeys);
  const auto someGroup = [&] { return "group" + std::to_string(random.below(100)); };
  const auto someChange = [&] { return random.below(2) == 0 ? removeTagged : expireTagged; };
  const std::string value = makeValue(place, lane.lastBatch + 1, random.below(300));
  const double ttlMillis = random.below(8) == 0 ? 1 + random.below(200) : 0;
  if (place % 2 == 0) {
    putTagged(engine, sorted, taggedKey(number, place), value, {laneTag, someGroup()}, ttlMillis);
  } else {
    putWithGrace(engine, sorted, taggedKey(number, place), value, {laneTag, someGroup()},
                 ttlMillis);
  }
  if (random.below(30) == 0) someChange()(engine, sorted, {someGroup()});
  if (random.below(100) == 0)
    engine.removeByPrefix(sorted, bytesOf(treeKey(1 + random.below(kTaggedKeys))));
  if (random.below(100) == 0)
    listRange(engine, sorted, {.prefix = "deep10", .isReverse = place % 2 == 0});
  if (random.below(50) != 0) return;
  const uint32_t batch = lane.lastBatch += 1;
  const uint64_t start = engine.cache().tagLog.now();
  someChange()(engine, sorted, {laneTag});
  lane.changedAfter = start;
  lane.deletedBatch = batch;
}

void disturb(Engine& engine, Random& random, uint32_t phase) {
  const uint32_t key = random.below(random.below(2) == 0 ? 300 : 50'000);
  if (const auto value = fetch(engine, kDefaultTenant, keyText(key))) expectWhole(*value, key);
  // The data changes as soon as a dictionary is learned for it.
  const bool compresses = engine.cache().compresses(kSlow);
  const uint8_t dialect = compresses ? 1 + dictionariesLearned(engine) % 200 : 0;
  const size_t padding = compresses ? random.below(8000) : randomPadding(random, phase);
  put(engine, kDefaultTenant, keyText(key), makeValue(key, 1, padding, dialect),
      random.below(4) == 0 ? 1 + random.below(200) : 0);
  putTagged(engine, engine.openTenant("capped", {}), keyText(key),
            makeValue(key, 1, random.below(2000)), Texts(key % 2, std::to_string(key % 50)));
  if (random.below(20) == 0)
    engine.remove(kDefaultTenant, engine.key(kDefaultTenant, bytesOf(keyText(key / 2))));

  TenantOptions capped;
  capped.maxBytes = (1 + random.below(3)) * kMiB;
  if (random.below(1000) == 0) engine.openTenant("capped", capped);
  if (random.below(20'000) == 0) engine.removeByPrefix(kDefaultTenant, {}, false);
  if (random.below(3000) == 0)
    engine.resize({(4 + random.below(2)) * kMiB, (4 + random.below(4)) * kMiB});
}

[[noreturn]] void writeForEver(const CacheConfig& config, uint32_t number, Lane& lane,
                               uint64_t seed) {
  Engine engine(config);
  Random random(seed);
  const PoolId watched = engine.openTenant("watched", {});
  for (;;) {
    lane.roundsBegun++;
    const uint32_t place = random.below(kWatchedKeys);
    const uint32_t key = number * kWatchedKeys + place;
    const uint32_t version = lane.acknowledged[place] + 1;
    put(engine, watched, keyText(key), makeValue(key, version, version % 3 * 700));
    lane.acknowledged[place] = version;
    disturb(engine, random, seed / 500);
    disturbTrees(engine, random, number, lane);
    if (random.below(500) != 0) continue;
    const PoolId temporary = engine.openTenant("guest" + std::to_string(number), orderedTenant());
    putTagged(engine, temporary, "key", std::string(20'000, 'g'), {"guest"});
    engine.dropTenant(temporary);
  }
}

// A process of one thread, so that forking is safe, and whose children find the cache by name.
void runLane(const CacheConfig& config, uint32_t number, Lane& lane, uint32_t kills) {
  Random random(number);
  for (uint32_t kill = 0; kill < (lane.goesOn ? 10 * kills : kills); kill++) {
    lane.roundsBegun = 0;
    const pid_t writer = fork();
    if (writer == 0) writeForEver(config, number, lane, uint64_t{kill} * kLanes + number);
    int status = 0;
    // On a slow machine, writers would otherwise do little but repair after each other.
    const uint32_t headStart = kill % 8 == 0 ? 100 : 0;
    while (lane.roundsBegun <= headStart) {
      expect(waitpid(writer, &status, WNOHANG) == 0, "a writer starts");
      os::sleepMicros(100);
    }
    os::sleepMicros(random.below(6000));
    ::kill(writer, SIGKILL);
    waitpid(writer, &status, 0);
    expect(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL, "no writer ends by itself");
  }
}

void checkLanes(Engine& holder, PoolId watched, const Lane* lanes) {
  for (uint32_t key = 0; key < kLanes * kWatchedKeys; key++) {
    const uint32_t floor = lanes[key / kWatchedKeys].acknowledged[key % kWatchedKeys];
    const std::optional<std::string> value = fetch(holder, watched, keyText(key));
    expect((value ? expectWhole(*value, key) : 0) >= floor, "no acknowledged write is lost");
  }
}

void checkTrees(Engine& holder, PoolId sorted, const Lane* lanes) {
  for (uint32_t number = 0; number < kLanes; number++) {
    const uint32_t floor = lanes[number].deletedBatch;
    const uint64_t time = lanes[number].changedAfter;
    expect(time == 0 || anyChangedAfter(holder.cache(), sorted,
                                        tagRun({"lane" + std::to_string(number)}), time),
           "the log has every acknowledged change");
    for (uint32_t place = 0; place < kTaggedKeys; place++) {
      if (const auto value = fetch(holder, sorted, taggedKey(number, place)))
        expect(expectWhole(*value, place) > floor, "no entry is fresh after a change of its tag");
    }
  }
  const Texts listed = listRange(holder, sorted, {});
  for (uint32_t key = 0; key < kStableKeys; key++)
    expect(std::ranges::binary_search(listed, stableKey(key)), "a scan shows a key that stays");
}

void soak(uint32_t kills, bool compresses) {
  CacheConfig config = tinyConfig(true, 4);
  config.compresses = compresses;
  config.address = (compresses ? "test-compressed-kills" : "test-kills") + std::to_string(getpid());
  config.mayGrow = true;
  config.maxEntries = 12'000;
  auto* lanes = static_cast<Lane*>(mmap(nullptr, kLanes * sizeof(Lane), PROT_READ | PROT_WRITE,
                                        MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  std::array<int, 2> start{};
  expect(pipe(start.data()) == 0, "a pipe opens");
  for (uint32_t number = 0; number < kLanes; number++) {
    if (fork() != 0) continue;
    close(start[1]);
    char nothing = 0;
    expect(read(start[0], &nothing, 1) == 0, "the cache is ready");
    runLane(config, number, lanes[number], (kills + kLanes - 1) / kLanes);
    _exit(0);
  }

  Engine holder(config);
  TenantOptions kept;
  kept.minBytes = kMiB;
  const PoolId watched = holder.openTenant("watched", kept);
  // Its minimum is more than it ever holds, so nothing of it is evicted.
  TenantOptions ordered = orderedTenant();
  ordered.minBytes = 3 * kMiB;
  const PoolId sorted = holder.openTenant("sorted", ordered);
  holder.openTenant("capped", orderedTenant());
  for (uint32_t key = 0; key < kStableKeys; key++)
    putTagged(holder, sorted, stableKey(key), "v", {"stable"});
  for (uint32_t key = 0; key < 5000; key++)
    put(holder, kDefaultTenant, keyText(key), makeValue(key, 1, 2000, compresses ? 255 : 0));
  holder.maintain();
  const uint64_t learnedBefore = compresses ? dictionariesLearned(holder) : 0;
  const auto awaitsRenewal = [&] {
    return compresses && dictionariesLearned(holder) <= learnedBefore + 1;
  };
  const auto tellLanes = [&] {
    for (Lane& lane : std::span(lanes, kLanes)) lane.goesOn = awaitsRenewal();
  };
  tellLanes();
  close(start[1]);
  // Mostly it is another writer that repairs, and that may be killed in turn.
  for (uint32_t running = kLanes; running > 0; os::sleepMicros(100'000)) {
    int status = 0;
    if (waitpid(-1, &status, WNOHANG) > 0) running--;
    expect(status == 0, "a lane's checks pass");
    checkLanes(holder, watched, lanes);
    checkTrees(holder, sorted, lanes);
    holder.verify();
    tellLanes();
  }
  expectTreeMatchesTable(holder, sorted);
  const Stats stats = holder.stats();
  std::printf("%u kills, %lu repairs, %lu sets\n", kills, stats.repairs, stats.sets);
  expect(stats.repairs > kills / 20, "many deaths leave a repair");
  expect(!awaitsRenewal(), "dictionaries are renewed among the deaths");
}

}  // namespace
}  // namespace tiercache::test

int main(int count, char** arguments) {
#ifdef TIERCACHE_TSAN
  std::puts("SKIPPED: this test has processes, and runs under the other sanitizers.");
  return 0;
#endif
  const uint32_t kills = count > 1 ? std::strtoul(arguments[1], nullptr, 10) : 300;
  for (const bool compresses : {false, true}) tiercache::test::soak(kills, compresses);
}
