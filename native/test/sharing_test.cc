// Several engines on one region, as threads: what processes do, where the sanitizers can see it.
#include <unistd.h>

#include "os/error.h"
#include "test/support.h"

namespace tiercache::test {
namespace {

Config sharedConfig(const char* name) {
  Config config = tinyConfig(true);
  config.address = std::string("test-") + name + std::to_string(getpid());
  return config;
}

void opensWritesAndCloses() {
  constexpr int kThreads = 4;
  constexpr int kRounds = 25;
  constexpr int kSteps = 200;
  const Config config = sharedConfig("threads");
  Engine keeper(config);
  const auto count = [](Engine& engine, double by) {
    return engine.increment(kDefaultTenant, engine.key(kDefaultTenant, bytesOf("count")), by);
  };
  TenantOptions bounded;
  bounded.maxBytes = 6 * kMiB;
  keeper.openTenant("values", bounded);

  std::vector<std::thread> threads;
  threads.reserve(kThreads);
  for (int seed = 0; seed < kThreads; seed++) {
    threads.emplace_back([&, seed] {
      Random random(seed);
      for (int round = 0; round < kRounds; round++) {
        Engine engine(config);
        const OwnerId tenant = engine.openTenant("values", {});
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
  keeper.verify();
  expect(count(keeper, 0) == kThreads * kRounds * kSteps, "no increment is lost");
}

void refusesAnotherLayout() {
  constexpr uint64_t kOtherLayout = 1;
  const Config config = sharedConfig("layout");
  const os::File memory = os::createSharedMemory(kMiB);
  os::Meeting meeting = os::meet(config.address, kOtherLayout, true).value_or(os::Meeting{});
  const os::Doorman other(std::move(meeting.listener), kOtherLayout, {memory.descriptor()});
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
  tiercache::test::refusesAnotherLayout();
}
