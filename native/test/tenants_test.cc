// Tenants that come and go under the mover and a lock-free reader.
#include <thread>

#include "test/support.h"

namespace tiercache::test {
namespace {

void zeroesMemoryBetweenTenants() {
  CacheConfig config = tinyConfig(false);
  config.background = false;
  Engine engine(config);
  const PoolId first = engine.openTenant("first", {});
  for (int key = 0; key < 20'000; key++)
    put(engine, first, std::to_string(key), std::string(300, '#'));
  const PoolId second = engine.openTenant("second", {});
  for (int key = 0; key < 20'000; key++)
    put(engine, second, std::to_string(key), std::string(key % 700, 'b'));

  const ShardLock lock = ShardLock::asWriter(engine.shards(), 0, 0);
  const std::span<const SlabId> taken = lock->slots.slabList(kFast).of(poolNumber(second));
  expect(taken.size() > 100, "the second tenant took slabs from the first");
  for (const SlabId id : taken) {
    const std::string_view bytes(reinterpret_cast<char*>(lock->slabs.address(id)),
                                 lock->slabs.slabBytes());
    expect(bytes.find("########") == std::string_view::npos,
           "a slab keeps nothing of its last pool");
  }
}

void survivesTenantsComingAndGoing(uint32_t shards) {
  constexpr uint32_t kKeys = 5000;
  Engine engine(tinyConfig(true, shards));
  std::array<std::atomic<PoolId>, 12> ids{};
  const auto open = [&](size_t place) {
    TenantOptions options;
    options.penaltyClasses = place % 4 == 0;
    if (place % 3 == 0) options.maxBytes = kMiB / 2;
    if (place % 3 == 1) options.minBytes = kMiB / 2;
    ids[place] = engine.openTenant(std::to_string(place), options);
  };
  for (size_t place = 0; place < ids.size(); place++) open(place);

  std::atomic<bool> done{false};
  std::thread observer([&] {
    const Reader reader(engine.shards());
    Random random(1);
    StringSink sink;
    while (!done) {
      const PoolId id = ids[random.below(ids.size())];
      const uint32_t number = random.below(kKeys);
      const std::string key = keyText(number);
      if (!reader.read(id, engine.key(id, bytesOf(key)), sink)) continue;
      expect(expectWhole(sink.text, number) == id, "a tenant reads only its own values");
    }
  });

  Random random(2);
  for (uint32_t step = 1; step <= 80'000; step++) {
    const size_t place = random.below(ids.size());
    const PoolId id = ids[place];
    const uint32_t number = random.below(kKeys);
    if (!fetch(engine, id, keyText(number))) {
      put(engine, id, keyText(number), makeValue(number, id, randomPadding(random, step / 20'000)));
    }
    if (step % 5000 != 0) continue;
    engine.dropTenant(id);
    open(place);
    engine.verify();
  }
  done = true;
  observer.join();
  expect(engine.stats().evictions > 0, "the run evicts");
}

}  // namespace
}  // namespace tiercache::test

int main() {
  tiercache::test::zeroesMemoryBetweenTenants();
  for (const uint32_t shards : {1, 4}) tiercache::test::survivesTenantsComingAndGoing(shards);
}
