#pragma once

#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "engine/engine.h"

namespace tiercache::test {

inline constexpr uint64_t kMiB = 1 << 20;

inline void expect(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "Expected: %s\n", what);
  std::abort();
}

inline Bytes bytesOf(const std::string& text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

struct StringSink {
  std::string text;

  uint8_t* reserve(ValueType /*type*/, uint32_t bytes) {
    text.resize(bytes);
    return reinterpret_cast<uint8_t*>(text.data());
  }
};

// A cache this small would have one shard. With more, they are always short of memory and visit
// each other.
inline CacheConfig tinyConfig(bool hasSlowTier, uint32_t shardCount = 1) {
  CacheConfig config;
  config.shardCount = shardCount;
  config.tiers[kFast].bytes = 4 * kMiB;
  config.tiers[kSlow].bytes = hasSlowTier ? 4 * kMiB : 0;
  config.mayGrow = false;
  return config;
}

inline uint32_t segmentCount(const Engine& engine) {
  uint32_t count = 0;
  for (const ShardView& shard : engine.cache().shards) count += shard.index.segmentCount();
  return count;
}

// Some keys are long enough to run on into a chain.
inline std::string keyText(uint32_t number) {
  return std::string(number % 97 == 0 ? 1500 : 0, 'k') + std::to_string(number);
}

inline CacheConfig compressing(CacheConfig config) {
  config.compresses = true;
  return config;
}

inline uint64_t dictionariesLearned(const Engine& engine) {
  return engine.cache().dictionaries.table->lastSerial;
}

// A value that tells its key and version, and shows any mixing with another value. In a dialect,
// from 1 to 255, it is made of phrases and noise, and shrinks well only with that dialect's
// dictionary.
inline std::string makeValue(uint32_t key, uint32_t version, size_t padding, uint8_t dialect = 0) {
  const uint64_t label = uint64_t{dialect} << 56 | uint64_t{key} << 32 | version;
  std::string value(sizeof label + padding, static_cast<char>(scramble(label + padding)));
  std::memcpy(value.data(), &label, sizeof label);
  for (size_t word = 1; dialect != 0 && word < value.size() / 8; word++) {
    const uint64_t phrase = scramble(scramble(label) + word / 8) % 128;
    const uint64_t bits =
        scramble(word % 8 < 6 ? dialect << 16 | phrase << 8 | word % 8 : scramble(label) ^ word);
    std::memcpy(value.data() + word * 8, &bits, sizeof bits);
  }
  return value;
}

// Returns the version.
inline uint32_t expectWhole(const std::string& value, uint32_t key) {
  expect(value.size() >= sizeof(uint64_t), "a value has its label");
  const auto version = static_cast<uint32_t>(loadUnaligned<uint64_t>(bytesOf(value).data()));
  expect(value == makeValue(key, version, value.size() - sizeof(uint64_t), value[7]),
         "a value is whole");
  return version;
}

// Mostly near a size that depends on the phase, so that slabs have to change class.
inline size_t randomPadding(Random& random, uint32_t phase) {
  if (random.below(2000) == 0) return random.below(400'000);
  return random.below(std::array{8U, 300U, 40U, 5000U}[phase % 4]);
}

inline void put(Engine& engine, PoolId tenant, const std::string& key, const std::string& value,
                double ttlMillis = kDefaultTtl) {
  engine.set(tenant, engine.key(tenant, bytesOf(key)), {ValueType::Bytes, bytesOf(value)},
             ttlMillis);
}

inline std::optional<std::string> fetch(Engine& engine, PoolId tenant, const std::string& key) {
  StringSink sink;
  if (!engine.get(tenant, engine.key(tenant, bytesOf(key)), sink)) return std::nullopt;
  return sink.text;
}

}  // namespace tiercache::test
