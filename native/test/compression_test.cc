// Damage to compressed values and dictionaries, and which tenants get a dictionary.
#include <set>

#include "test/support.h"

namespace tiercache::test {
namespace {

constexpr uint32_t kKeys = 8000;

// New keys stay in the tier that they reach, so a test can hold on to their entries.
CacheConfig quietConfig() {
  CacheConfig config = compressing(tinyConfig(true));
  config.background = false;
  config.placement = PlacementKind::DemoteOnly;
  return config;
}

void fill(Engine& engine, PoolId tenant, uint8_t dialect, uint32_t keys = kKeys) {
  for (uint32_t key = 0; key < keys; key++)
    put(engine, tenant, std::to_string(key), makeValue(key, 1, 800, dialect));
}

// Empty unless the key's value is compressed with a dictionary.
std::span<uint8_t> compressedBytes(Engine& engine, uint32_t key) {
  NoSink sink;
  const std::string text = std::to_string(key);
  const auto seen = engine.peek(kDefaultTenant, engine.key(kDefaultTenant, bytesOf(text)), sink);
  if (!seen || seen->entry.header().chained) return {};
  const StoredValue value(engine.cache(), seen->entry);
  if (!value.isCompressed() || value.dictionary() == kNoDictionary) return {};
  return {seen->entry.payload() + text.size(), seen->entry.header().valueBytes};
}

bool isMissing(Engine& engine, uint32_t key) {
  const auto value = fetch(engine, kDefaultTenant, std::to_string(key));
  expect(!value || *value == makeValue(key, 1, 800, 1), "damage gives no wrong value");
  expect(value || compressedBytes(engine, key).empty(), "a damaged entry is removed");
  return !value;
}

void damagedValuesMiss() {
  Engine engine(quietConfig());
  fill(engine, kDefaultTenant, 1);
  Random random(1);
  uint32_t damaged = 0;
  uint32_t missed = 0;
  for (uint32_t key = 0; key < kKeys; key++) {
    const std::span<uint8_t> bytes = compressedBytes(engine, key);
    if (bytes.empty()) continue;
    const std::span<uint8_t> body = bytes.subspan(sizeof(CompressedPrefix));
    const uint32_t variant = damaged / 5;
    switch (damaged++ % 5) {
      case 0:
        bytes[variant / 8 % sizeof(CompressedPrefix)] ^= 1 << variant % 8;
        break;
      case 1:
        std::ranges::fill(bytes.first(1 + variant % 16), 0);
        break;
      case 2:
        body[random.below(body.size())] ^= 1 << variant % 8;
        break;
      case 3:
        bytes[1 + variant % (sizeof(CompressedPrefix) - 1)] = random.below(256);
        break;
      default:
        for (uint8_t& byte : body.subspan(random.below(body.size()))) byte = random.below(256);
    }
    missed += isMissing(engine, key) ? 1 : 0;
  }
  expect(damaged > 1000 && missed > damaged * 9 / 10, "damaged values miss");
  fill(engine, kDefaultTenant, 1);
  expect(!isMissing(engine, kKeys - 1), "the cache serves on");
}

void damagedDictionariesMiss() {
  Engine engine(quietConfig());
  fill(engine, kDefaultTenant, 1);
  const Dictionaries& all = engine.cache().dictionaries;
  const DictionaryId id = all.chosenBy(kDefaultTenant);
  expect(id != kNoDictionary, "a dictionary is learned");
  const std::span<uint8_t> bytes = all.buffer(id);
  const std::vector<uint8_t> whole(bytes.begin(), bytes.end());
  Random random(2);
  uint32_t missed = 0;
  for (uint32_t round = 0; round < 400; round++) {
    // The codes are at the start. A new serial makes the thread read them again.
    for (uint32_t flips = 1 + round % 50; flips > 0; flips--)
      bytes[random.below(round % 2 == 0 ? 200 : bytes.size())] = random.below(256);
    all.table->buffers[id].serial = all.table->lastSerial += 1;
    for (uint32_t key = round; key < kKeys; key += 400) missed += isMissing(engine, key) ? 1 : 0;
    std::ranges::copy(whole, bytes.begin());
  }
  expect(missed > 100, "values of a damaged dictionary miss");
}

uint32_t countChoices(const Engine& engine, const std::vector<PoolId>& tenants) {
  std::set<DictionaryId> chosen;
  uint32_t count = 0;
  for (const PoolId tenant : tenants) {
    const DictionaryId id = engine.cache().dictionaries.chosenBy(tenant);
    if (id == kNoDictionary) continue;
    expect(chosen.insert(id).second, "no two tenants share a dictionary");
    count++;
  }
  return count;
}

void crowdedTierStillRenews() {
  CacheConfig config = quietConfig();
  config.tiers[kSlow].bytes = 6 * kMiB;
  Engine engine(config);
  fill(engine, kDefaultTenant, 0, 4000);
  std::vector<PoolId> tenants;
  for (uint32_t number = 0; number < 13; number++) {
    tenants.push_back(engine.openTenant(std::to_string(number), {}));
    fill(engine, tenants.back(), 1, 1000);
  }
  expect(countChoices(engine, tenants) == 9, "a quarter of twelve buffers is left for renewals");
  const Dictionaries& all = engine.cache().dictionaries;
  const uint64_t learned = dictionariesLearned(engine);
  fill(engine, tenants[1], 2);
  expect(dictionariesLearned(engine) > learned, "a tenant renews its dictionary");

  engine.resize({0, 4 * kMiB});
  engine.maintain();
  expect(countChoices(engine, tenants) == 6, "a smaller tier keeps fewer dictionaries");
  for (const PoolId tenant : tenants) engine.dropTenant(tenant);
  engine.maintain();
  expect(all.table->count == 0, "a drop frees the dictionary");
  for (uint32_t id = kFirstDictionary; id < 16; id++)
    expect(std::ranges::count(all.buffer(id), 0) == all.bufferBytes,
           "nothing is left of its bytes");
  engine.verify();
}

}  // namespace
}  // namespace tiercache::test

int main() {
  using namespace tiercache::test;
#ifdef TIERCACHE_TSAN
  std::puts("SKIPPED: this test has one thread, and runs under the other sanitizers.");
  return 0;
#endif
  damagedValuesMiss();
  damagedDictionariesMiss();
  crowdedTierStillRenews();
}
