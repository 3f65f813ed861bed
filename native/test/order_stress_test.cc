// Writers, their movers and a lock-free reader on one ordered tenant with tags. Each writer has its
// own keys and tags, which lie between those of the other in the trees.
#include <unistd.h>

#include <thread>

#include "test/order_support.h"

namespace tiercache::test {
namespace {

constexpr uint32_t kLanes = 2;
constexpr uint32_t kKeys = 10'000;
constexpr uint32_t kGroups = 50;
constexpr uint32_t kRounds = 2;
constexpr uint32_t kStepsPerRound = 3000;

uint32_t laneOf(uint32_t number) {
  return number / 4 % kLanes;
}

// These are overwritten, but never deleted.
bool isStable(uint32_t number) {
  return number % 7 == 0;
}

// A key's group changes with its version, so writes replace tags.
uint32_t groupOf(uint32_t number, uint32_t version) {
  return (number + version) % kGroups;
}

std::string laneTag(uint32_t lane) {
  return "lane" + std::to_string(lane);
}

std::string groupTag(uint32_t lane, uint32_t group) {
  return laneTag(lane) + ":" + std::to_string(group);
}

class Run {
 public:
  // A large cache evicts nothing, so exactly what was written and not deleted must be there.
  Run(uint32_t shards, bool isLarge)
      : config_(configure(shards, isLarge)), holder_(config_), isLarge_(isLarge) {
    for (uint32_t number = 0; number < kKeys; number++) {
      known_.insert(treeKey(number));
      if (!isStable(number)) continue;
      stable_.push_back(treeKey(number));
      write(holder_, number, 1, 0);
    }
    std::ranges::sort(stable_);
  }

  void run() {
    std::thread reader([&] { readUntilDone(); });
    std::vector<std::thread> writers;
    writers.reserve(kLanes);
    for (uint32_t lane = 0; lane < kLanes; lane++) writers.emplace_back([&, lane] { work(lane); });
    for (std::thread& writer : writers) writer.join();
    isDone_ = true;
    reader.join();

    holder_.verify();
    expectTreeMatchesTable(holder_, kDefaultTenant);
    const Stats stats = holder_.stats();
    expect(stats.demotions > 0, "entries move under the trees");
    expect((stats.evictions == 0) == isLarge_, "only the small cache evicts");
  }

 private:
  static CacheConfig configure(uint32_t shards, bool isLarge) {
    CacheConfig config = tinyConfig(true, shards);
    config.address = "test-order" + std::to_string(getpid()) + "-" + std::to_string(shards);
    config.isOrdered = true;
    if (isLarge) config.tiers[kSlow].bytes = 64 * kMiB;
    return config;
  }

  void write(Engine& engine, uint32_t number, uint32_t version, size_t padding) {
    const uint32_t lane = laneOf(number);
    Texts tags{groupTag(lane, groupOf(number, version)), laneTag(lane)};
    if (isStable(number)) tags.assign(version % 2, "stable");
    putTagged(engine, kDefaultTenant, treeKey(number), makeValue(number, version, padding), tags);
    versions_[number] = version;
  }

  // Records that the lane's keys which match are deleted, and checks that they are.
  template <typename Matches>
  void forget(Engine& engine, uint32_t lane, Matches&& matches) {
    for (uint32_t number = 0; number < kKeys; number++) {
      if (laneOf(number) != lane || isStable(number) || versions_[number] == 0 || !matches(number))
        continue;
      deleted_[number] = std::exchange(versions_[number], 0);
      check(engine, number);
    }
  }

  void check(Engine& engine, uint32_t number) const {
    const std::optional<std::string> value = fetch(engine, kDefaultTenant, treeKey(number));
    if (value)
      expect(expectWhole(*value, number) == versions_[number], "a read gives the last write");
    if (isLarge_) expect(value || versions_[number] == 0, "no other entry is lost");
  }

  void step(Engine& engine, uint32_t lane, Random& random, uint32_t version) {
    uint32_t number = random.below(kKeys);
    while (laneOf(number) != lane) number = random.below(kKeys);
    check(engine, number);
    const uint32_t choice = random.below(1000);
    if (choice < 700 || isStable(number)) {
      write(engine, number, version, random.below(2000));
    } else if (choice < 995) {
      engine.remove(kDefaultTenant, engine.key(kDefaultTenant, bytesOf(treeKey(number))));
      if (versions_[number] != 0) deleted_[number] = std::exchange(versions_[number], 0);
    } else {
      const uint32_t group = random.below(kGroups);
      removeTagged(engine, kDefaultTenant, {groupTag(lane, group)});
      forget(engine, lane,
             [&](uint32_t other) { return groupOf(other, versions_[other]) == group; });
    }
  }

  void work(uint32_t lane) {
    Engine engine(config_);
    Random random(lane);
    uint32_t version = 1;
    for (uint32_t round = 0; round < kRounds; round++) {
      // From the second round on, these take a tag whose old entries are still being collected.
      for (uint32_t number = 0; number < kKeys; number++) {
        if (laneOf(number) == lane) write(engine, number, ++version, random.below(2000));
      }
      for (uint32_t count = 0; count < kStepsPerRound; count++)
        step(engine, lane, random, ++version);
      if (round + 1 == kRounds) break;
      removeTagged(engine, kDefaultTenant, {laneTag(lane)});
      forget(engine, lane, [](uint32_t /*number*/) { return true; });
    }
    for (uint32_t number = 0; number < kKeys; number++) {
      if (laneOf(number) == lane) check(engine, number);
    }
  }

  void readUntilDone() {
    Engine engine(config_);
    Random random(kLanes);
    do {
      const TextRange range =
          someRange([&](uint32_t bound) { return random.below(bound); }, treeKey, kKeys);
      const Texts listed = listRange(engine, kDefaultTenant, range);
      for (const std::string& key : listed) expect(known_.contains(key), "a listed key is whole");
      for (const std::string& key : stable_) {
        if (isLarge_ && range.holds(key))
          expect(std::ranges::binary_search(listed, key), "a scan shows a key that stays");
      }
      for (int reads = 0; reads < 1000; reads++) {
        const uint32_t number = random.below(kKeys);
        const uint32_t floor = deleted_[number];
        if (const auto value = fetch(engine, kDefaultTenant, treeKey(number)))
          expect(expectWhole(*value, number) > floor, "no holder is given a deleted entry");
      }
    } while (!isDone_);
  }

  const CacheConfig config_;
  Engine holder_;
  const bool isLarge_;
  std::set<std::string> known_;
  Texts stable_;
  std::vector<uint32_t> versions_ = std::vector<uint32_t>(kKeys);  // Each is its lane's alone.
  std::vector<std::atomic<uint32_t>> deleted_ = std::vector<std::atomic<uint32_t>>(kKeys);
  std::atomic<bool> isDone_{false};
};

}  // namespace
}  // namespace tiercache::test

int main() {
  tiercache::test::Run(1, true).run();
  tiercache::test::Run(3, true).run();
  tiercache::test::Run(4, false).run();
}
