// Reads any bytes as a run of operations on a tiny cache, and checks each against a model. With
// FUZZ it is libFuzzer's target; otherwise it runs seeded random inputs.
#include <map>

#include "engine/snapshot/saver.h"
#include "os/error.h"
#include "test/order_support.h"

namespace tiercache::test {
namespace {

uint32_t runsWithRenewals = 0;

class Session {
 public:
  explicit Session(Bytes input) : input_(input), engine_(configure()) {
    tenants_.fill(kDefaultTenant);
    if (byte() % 2 == 0) keyOf_ = treeKey;
    // The tenants that come after these lie in fewer than all shards.
    for (uint32_t idle = byte() % 4 == 0 ? 14 : 0; idle > 0; idle--)
      engine_.openTenant("idle" + std::to_string(idle), {});
  }

  void run() {
    for (int steps = 0; !input_.empty() && steps < kMostSteps; steps++) {
      try {
        step();
      } catch (const Error& error) {
        const std::string code = error.code();
        expect(code == "VALUE_TOO_LARGE" || code == "INVALID_BOUNDS" || code == "DROPPED" ||
                   code == "INVALID_SIZE" || code == "SNAPSHOT" || code == "NOT_EMPTY",
               error.what());
      }
    }
    engine_.verify();
    if (engine_.cache().compresses(kSlow) && dictionariesLearned(engine_) > 1) runsWithRenewals++;
  }

 private:
  static constexpr int kMostSteps = 200;
  static constexpr uint32_t kTagCount = 6;

  struct Written {
    uint32_t version;
    uint32_t tags;  // A bit for each.
    bool expires;
    bool hasGrace;
    uint64_t staleAt;  // Its deadline, once one of its tags has been expired.
  };

  // Some are prefixes of others, and the last is as long as a tag can be.
  static Texts tagsOf(uint32_t bits) {
    static const std::array<std::string, kTagCount> kTags{
        "a", "ab", "abc", "b", std::string(100, 'a'), std::string(1024, 'a')};
    Texts tags;
    for (uint32_t tag = 0; tag < kTagCount; tag++) {
      if ((bits >> tag & 1) != 0) tags.push_back(kTags[tag]);
    }
    return tags;
  }

  uint32_t byte() { return input_.empty() ? 0 : std::exchange(input_, input_.subspan(1))[0]; }
  uint32_t size() {
    const uint32_t shift = byte() % 14;
    return byte() << shift;
  }

  uint32_t someTags() { return byte() % 2 == 0 ? 0 : byte() % (1 << kTagCount); }

  CacheConfig configure() {
    CacheConfig config = tinyConfig(byte() % 2 == 0);
    config.shardCount = std::array{1, 2, 5, 16}[byte() % 4];
    config.compresses = byte() % 2 == 0;
    config.mayGrow = true;
    config.background = false;
    config.policy.kind =
        static_cast<PolicyKind>(byte() % static_cast<uint32_t>(PolicyKind::kCount));
    config.placement =
        static_cast<PlacementKind>(byte() % static_cast<uint32_t>(PlacementKind::kCount));
    config.isOrdered = byte() % 2 == 0;
    config.hasBudgets = byte() % 2 == 0;
    if (byte() % 4 == 0) config.maxEntries = 1 + size();
    return config;
  }

  void write(PoolId tenant, uint32_t key, uint32_t padding, double ttlMillis, uint32_t tags) {
    const uint8_t dialect = engine_.cache().compresses(kSlow) ? (1 + version_ / 1000) % 8 : 0;
    const std::string value = makeValue(key, ++version_, padding, dialect);
    const bool hasGrace = tags != 0 && version_ % 3 != 0;
    if (hasGrace) {
      expect(putWithGrace(engine_, tenant, keyOf_(key), value, tagsOf(tags), ttlMillis),
             "a write that began after every change is stored");
    } else {
      putTagged(engine_, tenant, keyOf_(key), value, tagsOf(tags), ttlMillis);
    }
    model_[{tenant, key}] = {version_, tags, ttlMillis != 0, hasGrace, 0};
    expect(usage::entries(engine_.cache()) <= engine_.cache().adminState.maxEntries.get(),
           "maxEntries holds");
    if (ttlMillis == 0) expect(read(tenant, key), "a write is found at once");
  }

  bool read(PoolId tenant, uint32_t key) {
    const std::optional<std::string> value = fetch(engine_, tenant, keyOf_(key));
    if (value)
      expect(expectWhole(*value, key) == model_[{tenant, key}].version,
             "a read gives the last write or nothing");
    return value.has_value();
  }

  void removeTags(PoolId tenant, uint32_t tags) {
    std::vector<uint32_t> others;
    for (const auto& [place, written] : model_) {
      if (place.first == tenant && (written.tags & tags) == 0 && !written.expires &&
          has(engine_, tenant, keyOf_(place.second)))
        others.push_back(place.second);
    }
    removeTagged(engine_, tenant, tagsOf(tags));
    for (auto& [place, written] : model_) {
      if (place.first != tenant || (written.tags & tags) == 0) continue;
      expect(!deadlineOf(engine_, tenant, keyOf_(place.second)),
             "a deleted tag's entries are gone");
      written = {};
    }
    for (const uint32_t key : others)
      expect(has(engine_, tenant, keyOf_(key)), "deleting a tag loses no other entry");
  }

  void expireTags(PoolId tenant, uint32_t tags) {
    std::map<uint32_t, uint64_t> before;
    for (const auto& [place, written] : model_) {
      if (place.first != tenant) continue;
      const std::optional<uint64_t> deadline = deadlineOf(engine_, tenant, keyOf_(place.second));
      if (!deadline) continue;
      expect(written.staleAt == 0 || written.staleAt == *deadline, "a stale entry stays as it was");
      before[place.second] = *deadline;
    }
    const uint64_t start = engine_.cache().expiryClockMicros();
    expireTagged(engine_, tenant, tagsOf(tags));
    const uint64_t end = engine_.cache().expiryClockMicros();
    for (const auto& [key, old] : before) {
      Written& written = model_[{tenant, key}];
      const std::optional<uint64_t> deadline = deadlineOf(engine_, tenant, keyOf_(key));
      if ((written.tags & tags) == 0) {
        expect(written.expires || deadline == old, "expiring a tag changes no other entry");
        continue;
      }
      expect(deadline.has_value() == written.hasGrace, "just the entries with a grace stay");
      expect(!deadline || (*deadline >= std::min(old, start) && *deadline <= std::min(old, end)),
             "their grace counts from now, unless it had begun");
      written.version = 0;
      written.staleAt = deadline.value_or(0);
    }
  }

  // Enough that changing their tag leaves most of them to a tombstone.
  void flood(PoolId tenant, uint32_t first) {
    for (uint32_t key = first; key < first + 3000; key++) write(tenant, key, 0, 0, 1 | key % 16);
    first % 32 == 0 ? removeTags(tenant, 1) : expireTags(tenant, 1);
  }

  void scan(PoolId tenant) {
    if (!engine_.tenantFor(tenant).isOrdered) return;
    const auto below = [&](uint32_t bound) { return byte() % bound; };
    expectTreeMatchesTable(engine_, tenant, someRange(below, keyOf_, 256));
  }

  void open(uint32_t place) {
    TenantOptions options;
    const uint32_t given = byte();
    if ((given & 1) != 0) options.minBytes = size();
    if ((given & 2) != 0) options.maxBytes = 1 + size();
    if ((given & 4) != 0) options.budget = size();
    if ((given & 8) != 0)
      options.policy = {static_cast<PolicyKind>(byte() % static_cast<uint32_t>(PolicyKind::kCount)),
                        static_cast<uint8_t>(1 + byte() % 64)};
    if ((given & 64) != 0) options.isOrdered = (given & 128) != 0 || byte() % 2 == 0;
    options.penaltyClasses = (given & 48) == 48;
    tenants_[place] = engine_.openTenant(std::to_string(place), options);
  }

  // A block is read back as it is, and then only checked with one byte changed.
  void saveAndRestore(PoolId tenant) {
    std::vector<uint8_t> block;
    saveBlock(engine_.cache(), engine_.reader(), {&tenant, 1}, 0, 1, block);
    std::vector<double> skip(SavedEntry::kRanks);
    std::vector<double> take(SavedEntry::kRanks, 1e9);
    engine_.restorer().restore(
        block,
        {{&tenant, 1}, 1, skip, take, {}, static_cast<uint8_t>(byte()), true, byte() % 2 == 0, 0});
    if (block.empty()) return;
    const size_t place = size() % block.size();
    block[place] = byte();
    engine_.restorer().tally(block, 1, skip, take);
  }

  void step() {
    const uint32_t place = byte() % tenants_.size();
    const PoolId tenant = tenants_[place];
    const uint32_t key = byte();
    const uint32_t tags = someTags();
    switch (byte() % 16) {
      case 0:
        return write(tenant, key, size(), 0, tags);
      case 1:
        return write(tenant, key, size(), 0.001 * (1 + byte()), tags);
      case 2:
        for (uint32_t padding = size() % 9000, count = byte() * 2; count > 0; count--)
          write(tenant, key * 64 + count, padding, 0, tags & (count | 1));
        return;
      case 3:
      case 4:
        for (uint32_t count = 0; count < 300; count++)
          read(tenant, key * (count % 2 == 0 ? 64 : 1) + count / 2);
        return;
      case 5:
        engine_.remove(tenant, engine_.key(tenant, bytesOf(keyOf_(key))));
        return expect(!read(tenant, key), "a deleted key is gone");
      case 6:
        engine_.removeByPrefix(tenant, bytesOf(keyOf_(key % 20)));
        return expect(!read(tenant, key % 20), "a prefix is gone");
      case 7:
        return open(place);
      case 8:
        return key % 4 == 0 ? engine_.dropTenant(tenant) : engine_.maintain();
      case 9:
        return engine_.resize(
            {4 * kMiB + uint64_t{key} * 16'000, key % 2 == 0 ? 0 : 4 * kMiB + size()});
      case 10:
        return saveAndRestore(tenant);
      case 11:
        engine_.removeByPrefix(tenant, {}, key % 2 == 0);
        std::erase_if(model_, [&](const auto& known) { return known.first.first == tenant; });
        return expect(engine_.size(tenant) == 0, "a cleared tenant is empty");
      case 12:
        if (key % 5 < 2) return expireTags(tenant, 1 << key % kTagCount | tags);
        return removeTags(tenant, 1 << key % kTagCount | (key < 64 ? tags : 0));
      case 13:
        return scan(tenant);
      case 14:
        return key % 16 == 0 ? flood(tenant, key) : removeTags(tenant, tags);
      default:
        return engine_.verify();
    }
  }

  Bytes input_;
  Engine engine_;
  std::array<PoolId, 4> tenants_{};
  std::map<std::pair<PoolId, uint32_t>, Written> model_;
  std::string (*keyOf_)(uint32_t) = keyText;
  uint32_t version_ = 0;
};

}  // namespace
}  // namespace tiercache::test

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  tiercache::test::Session({data, size}).run();
  return 0;
}

#ifndef FUZZ
int main() {
#ifdef TIERCACHE_TSAN
  std::puts("SKIPPED: this test has one thread, and runs under the other sanitizers.");
  return 0;
#endif
  for (uint64_t seed = 0; seed < 100; seed++) {
    tiercache::Random random(seed);
    std::vector<uint8_t> input(1000);
    for (uint8_t& byte : input) byte = random.below(256);
    LLVMFuzzerTestOneInput(input.data(), input.size());
  }
  tiercache::test::expect(tiercache::test::runsWithRenewals > 0, "runs learn several dictionaries");
}
#endif
