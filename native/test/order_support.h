// What the tests of ordered tenants and of tags share.
#pragma once

#include <algorithm>
#include <set>

#include "engine/entries/tags.h"
#include "engine/reads/range_scan.h"
#include "test/support.h"

namespace tiercache::test {

using Texts = std::vector<std::string>;

// A key for each number, from families that each strain a radix tree in their own way.
inline std::string treeKey(uint32_t number) {
  const uint32_t place = number / 4;
  if (number == 0) return "";
  if (number % 4 == 0)
    return "user:" + std::to_string(place / 10) + ":" + std::to_string(place % 10);
  // Nodes of every width.
  if (number % 4 == 1)
    return "wide" + std::to_string(place / 200) + "/" + static_cast<char>(place % 200);
  // A deep path, on which each key is a prefix of others.
  if (number % 4 == 2) {
    std::string key = "deep";
    for (uint32_t bits = place; bits != 0; bits /= 2) key += static_cast<char>('0' + bits % 2);
    return key;
  }
  // Shared runs that no node can hold.
  const std::string end = std::to_string(place);
  const size_t run = place % 997 == 100 ? kMaxKeyUtf8Bytes - end.size()
                     : place % 31 == 0  ? 1500
                                        : 40;
  return std::string(run, 'k') + end;
}

inline TenantOptions orderedTenant() {
  TenantOptions options;
  options.isOrdered = true;
  return options;
}

inline std::vector<uint8_t> tagRun(const Texts& tags) {
  std::vector<uint8_t> run;
  for (const std::string& tag : tags) appendTag(run, bytesOf(tag));
  return run;
}

inline void putTagged(Engine& engine, PoolId tenant, const std::string& key,
                      const std::string& value, const Texts& tags, double ttlMillis = 0) {
  const std::vector<uint8_t> run = tagRun(tags);
  engine.set(tenant, engine.key(tenant, bytesOf(key)), {ValueType::Bytes, bytesOf(value), run},
             ttlMillis);
}

inline void removeTagged(Engine& engine, PoolId tenant, const Texts& tags) {
  engine.removeByTags(tenant, tagRun(tags));
}

inline void expireTagged(Engine& engine, PoolId tenant, const Texts& tags) {
  engine.expireByTags(tenant, tagRun(tags));
}

// The entry has a grace that outlasts any test. It is refused only while one of its tags changes.
inline bool putWithGrace(Engine& engine, PoolId tenant, const std::string& key,
                         const std::string& value, const Texts& tags, double ttlMillis = 0) {
  const std::vector<uint8_t> run = tagRun(tags);
  return engine.setUnlessChanged(tenant, engine.key(tenant, bytesOf(key)),
                                 {ValueType::Bytes, bytesOf(value), run}, {ttlMillis, 1e9, 0},
                                 engine.cache().tagLog.now());
}

// Of an entry that is fresh or within its grace.
inline std::optional<uint64_t> deadlineOf(Engine& engine, PoolId tenant, const std::string& key) {
  NoSink sink;
  const auto found = engine.peek(tenant, engine.key(tenant, bytesOf(key)), sink, microsOf(1e9));
  return found ? std::optional(found->deadline) : std::nullopt;
}

inline bool has(Engine& engine, PoolId tenant, const std::string& key) {
  NoSink sink;
  return engine.peek(tenant, engine.key(tenant, bytesOf(key)), sink).has_value();
}

struct TextRange {
  std::string prefix = {};
  std::string from = {};
  std::optional<std::string> to = {};
  bool isReverse = false;

  bool holds(const std::string& key) const {
    return key.starts_with(prefix) && key >= from && (!to || key < *to);
  }
};

// Bounds that are keys, or parts of keys. `below(n)` gives a number below n.
template <typename Below>
TextRange someRange(Below&& below, std::string (*keyOf)(uint32_t), uint32_t keys) {
  const auto bound = [&](uint32_t longest) {
    const std::string key = keyOf(below(keys));
    return below(2) == 0 ? key : key.substr(0, below(longest));
  };
  TextRange range;
  if (below(3) == 0) range.prefix = bound(8);
  if (below(2) == 0) range.from = bound(50);
  if (below(2) == 0) range.to = bound(50);
  range.isReverse = below(2) == 0;
  return range;
}

// What a scan lists, in ascending order. Its checks hold whatever writers do meanwhile.
inline Texts listRange(const Engine& engine, PoolId tenant, const TextRange& range) {
  const auto bound = [](const std::string& text) {
    return std::vector<uint8_t>(text.begin(), text.end());
  };
  KeyRange bounds;
  bounds.prefix = bound(range.prefix);
  bounds.from = bound(range.from);
  if (range.to) bounds.to = bound(*range.to);
  bounds.isReverse = range.isReverse;
  RangeScan scan(engine.reader(), tenant, bounds);
  Texts listed;
  while (const std::optional<Bytes> bytes = scan.next()) {
    std::string key(reinterpret_cast<const char*>(bytes->data()), bytes->size());
    expect(range.holds(key), "a scan keeps within its bounds");
    expect(listed.empty() || (range.isReverse ? key < listed.back() : key > listed.back()),
           "a scan is strictly ordered");
    listed.push_back(std::move(key));
  }
  if (range.isReverse) std::ranges::reverse(listed);
  return listed;
}

// For a tenant that nobody writes. The two may differ only in keys that a read does not find.
inline void expectTreeMatchesTable(Engine& engine, PoolId tenant, const TextRange& range = {}) {
  std::set<std::string> hashed;
  uint32_t cursor = 0;
  do {
    cursor = engine.scanKeys(tenant, {}, cursor, [&](Bytes bytes) {
      std::string key(reinterpret_cast<const char*>(bytes.data()), bytes.size());
      if (range.holds(key)) hashed.insert(std::move(key));
    });
  } while (cursor != 0);
  for (const std::string& key : listRange(engine, tenant, range)) {
    if (hashed.erase(key) == 0) expect(!has(engine, tenant, key), "the table has a listed key");
  }
  for (const std::string& key : hashed)
    expect(!has(engine, tenant, key), "a range lists every key in it");
}

}  // namespace tiercache::test
