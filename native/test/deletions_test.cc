// Loads that run while a deletion is half done. A held lock stops the deleter at the last shard.
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "os/clock.h"
#include "test/order_support.h"

namespace tiercache::test {
namespace {

constexpr ShardId kLastShard = 3;
using Deletion = void (*)(Engine&);

void byTag(Engine& engine) {
  removeTagged(engine, kDefaultTenant, {"kitchen"});
}

void byExpiry(Engine& engine) {
  expireTagged(engine, kDefaultTenant, {"kitchen"});
}

void byPrefix(Engine& engine) {
  engine.removeByPrefix(kDefaultTenant, bytesOf("kitchen:"));
}

void byClearing(Engine& engine) {
  engine.removeByPrefix(kDefaultTenant, {}, false);
}

CacheConfig quietConfig() {
  CacheConfig config = tinyConfig(false, kLastShard + 1);
  config.background = false;
  return config;
}

std::string keyIn(Engine& engine, ShardId shard, const std::string& start,
                  PoolId tenant = kDefaultTenant) {
  for (int number = 0;; number++) {
    std::string key = start + std::to_string(number);
    if (engine.key(tenant, bytesOf(key)).shard == shard) return key;
  }
}

// A load of a key in the first shard, which a deletion visits first.
class Load {
 public:
  Load(Engine& engine, const std::string& start, const std::string& tag,
       PoolId tenant = kDefaultTenant)
      : engine_(engine),
        tenant_(tenant),
        text_(keyIn(engine, 0, start, tenant)),
        tags_(tagRun({tag})),
        token_(engine.beginLoad(tenant, key(), 60'000, tags_, Leases::kNoTurn)
                   .value_or(Leases::Answer{})
                   .token) {
    expect(token_ > Leases::kNoRoom, "a load gets its lease");
  }

  bool stands() const { return engine_.isLeaseValid(tenant_, key(), token_, tags_); }

  // Returns whether the value was stored.
  bool finish() {
    engine_.finishLoad(tenant_, key(), token_, Value{ValueType::Bytes, bytesOf(text_), tags_}, {});
    return has(engine_, tenant_, text_);
  }

 private:
  Key key() const { return engine_.key(tenant_, bytesOf(text_)); }

  Engine& engine_;
  PoolId tenant_;
  std::string text_;
  std::vector<uint8_t> tags_;
  uint64_t token_;
};

std::string putDishes(Engine& engine) {
  std::string dishes = keyIn(engine, kLastShard, "kitchen:dishes");
  putTagged(engine, kDefaultTenant, dishes, "old", {"kitchen"});
  return dishes;
}

ShardLock holdLastShard(Engine& engine) {
  return ShardLock::asWriter(engine.shards(), kLastShard, 0);
}

void awaitDeleter(const ShardLock& lock) {
  while (!lock.isWanted()) os::sleepMicros(100);
}

void winsOverLoadsThatBeginHalfWay(Deletion deletion, bool isOrdered) {
  CacheConfig config = quietConfig();
  config.isOrdered = isOrdered;
  Engine engine(config);
  const PoolId other = engine.openTenant("other", {});
  const std::string dishes = putDishes(engine);
  std::thread deleter;
  std::optional<Load> slow;
  {
    const ShardLock lock = holdLastShard(engine);
    deleter = std::thread([&] { deletion(engine); });
    awaitDeleter(lock);
    Load quick(engine, "kitchen:quick", "kitchen");
    slow.emplace(engine, "kitchen:slow", "kitchen");
    expect(has(engine, kDefaultTenant, dishes), "the loaders can still read the old entry");
    expect(slow->stands(), "callers share a load for as long as the deletion lasts");
    expect(!quick.finish(), "a load that ends during the deletion is not stored");
    expect(!putWithGrace(engine, kDefaultTenant, keyIn(engine, 0, "kitchen:page"), "", {"kitchen"}),
           "nor is a write that began during it");
    expect(Load(engine, "kitchen:menu", "kitchen", other).finish(), "another tenant's load is");
    expect(Load(engine, "garden:", "garden").finish() == (deletion != byClearing),
           "and so is one that the deletion does not cover");
  }
  deleter.join();
  expect(!has(engine, kDefaultTenant, dishes), "the deletion ends");
  expect(!slow->stands(), "no later caller joins a load that began during the deletion");
  expect(!slow->finish(), "and it is not stored");
  expect(Load(engine, "kitchen:slow", "kitchen").finish(), "the next load is");
}

void moreDeletersThanPlacesAllFinish() {
  Engine engine(quietConfig());
  const std::string dishes = putDishes(engine);
  std::array<std::thread, 48> deleters;
  {
    const ShardLock lock = holdLastShard(engine);
    for (std::thread& deleter : deleters) deleter = std::thread([&] { byTag(engine); });
    const auto listed = [&] {
      int count = 0;
      engine.cache().deletions.any([&](DeletionScope) { return ++count < 0; });
      return count;
    };
    while (listed() < 32) os::sleepMicros(100);
  }
  for (std::thread& deleter : deleters) deleter.join();
  expect(Load(engine, "kitchen:menu", "kitchen").finish(), "loads are stored afterwards");
}

void aDeadDeleterHoldsNoLoadBack(Deletion deletion) {
  CacheConfig config = quietConfig();
  config.address = "test-deletions" + std::to_string(getpid());
  std::array<int, 2> start{};
  expect(pipe(start.data()) == 0, "a pipe opens");
  char signal = 0;
  // The fork comes before this process has threads.
  const pid_t deleter = fork();
  if (deleter == 0) {
    close(start[1]);
    expect(read(start[0], &signal, 1) == 1, "the cache is ready");
    Engine engine(config);
    deletion(engine);
    _exit(0);
  }
  Engine engine(config);
  const std::string dishes = putDishes(engine);
  {
    const ShardLock lock = holdLastShard(engine);
    expect(write(start[1], &signal, 1) == 1, "the deleter starts");
    awaitDeleter(lock);
    kill(deleter, SIGSTOP);
    waitpid(deleter, nullptr, WUNTRACED);
    expect(!Load(engine, "kitchen:menu", "kitchen").finish(), "another process's deletion wins");
    kill(deleter, SIGKILL);
    waitpid(deleter, nullptr, 0);
  }
  for (const int end : start) close(end);
  // Some systems ask whether a lock's holder lives only once a millisecond.
  os::sleepMicros(2000);
  expect(Load(engine, "kitchen:menu", "kitchen").finish(), "loads are stored after the death");
  deletion(engine);
  expect(!has(engine, kDefaultTenant, dishes) &&
             !has(engine, kDefaultTenant, keyIn(engine, 0, "kitchen:menu")),
         "a second deletion removes what the first left, and what was built from it");
  engine.verify();
}

}  // namespace
}  // namespace tiercache::test

int main() {
  using namespace tiercache::test;
  for (const Deletion deletion : {byTag, byExpiry, byPrefix, byClearing}) {
    aDeadDeleterHoldsNoLoadBack(deletion);
    for (const bool isOrdered : {false, true}) winsOverLoadsThatBeginHalfWay(deletion, isOrdered);
  }
  moreDeletersThanPlacesAllFinish();
}
