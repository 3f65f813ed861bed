#pragma once

#include <cmath>

#include "binding/text.h"

namespace tiercache::binding {

inline bool isString(ValueType type) {
  return type == ValueType::Latin1 || type == ValueType::Utf16;
}

inline bool isText(ValueType type) {
  return isString(type) || type == ValueType::JsonLatin1 || type == ValueType::JsonUtf16;
}

// Receives a value, and turns it into what lib/addon calls a `Found`.
class ValueSink {
 public:
  explicit ValueSink(const Call& call, bool makesBuffers = true)
      : call_(call), staging_(call.addon.exchange), makesBuffers_(makesBuffers) {}

  uint8_t* reserve(ValueType type, uint32_t bytes) {
    void* data = nullptr;
    made_ = nullptr;
    if (bytes > Exchange::kBytes && makesBuffers_ && !isText(type)) {
      check(napi_create_buffer(call_.env, bytes, &data, &made_));
    } else {
      data = staging_.reserve(bytes);
    }
    value_ = {type, {static_cast<uint8_t*>(data), bytes}};
    return static_cast<uint8_t*>(data);
  }

  void takeText(Bytes text) {
    value_ = {ValueType::Latin1, {}};
    made_ = makeString(call_.env, {ValueType::Latin1, text});
  }

  Value value() const { return value_; }

  [[gnu::always_inline]] napi_value found() const {
    Exchange& exchange = call_.addon.exchange;
    exchange.type = static_cast<uint32_t>(value_.type);
    exchange.wait = Exchange::kNotForHeap;
    if (isText(value_.type)) return made_ != nullptr ? made_ : makeString(call_.env, value_);
    if (value_.type == ValueType::Number) {
      return call_.result(loadUnaligned<double>(value_.bytes.data()));
    }

    exchange.length = value_.bytes.size();
    return made_ != nullptr ? made_ : Napi::Env(call_.env).Null();
  }

 protected:
  const Call& call_;

 private:
  Staging staging_;
  bool makesBuffers_;
  Value value_{};
  napi_value made_ = nullptr;
};

// A ValueSink that copies the bytes of text too, so that the caller can compute their CAS token.
class StagingSink : public ValueSink {
 public:
  using ValueSink::ValueSink;
  void takeText(Bytes text) = delete;
};

// A ValueSink that takes no copy of a value that the heap tier keeps.
class HeapSink : public ValueSink {
 public:
  HeapSink(const Call& call, Engine& engine, const Key& key)
      : ValueSink(call), engine_(engine), key_(key) {}

  bool hasSerial(uint64_t serial) const { return serial == call_.addon.exchange.heap.serial; }

  napi_value found(const std::optional<FoundEntry>& entry) const {
    Exchange& exchange = call_.addon.exchange;
    if (!entry) {
      exchange.type = Exchange::kMissing;
      return nullptr;
    }
    const bool isSame = entry->serial != 0 && hasSerial(entry->serial);
    napi_value value = isSame ? nullptr : ValueSink::found();
    if (isSame) exchange.type = Exchange::kSameSerial;
    using enum Exchange::Describe;
    if (exchange.heap.asked == All || (exchange.heap.asked == WithSerial && entry->serial != 0))
      describe(*entry);
    return value;
  }

 private:
  void describe(const FoundEntry& found) const {
    const CacheView& cache = engine_.cache();
    const auto wordOf = [&](const void* address) {
      return (reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(cache.poolTable)) /
             4;
    };
    Exchange& exchange = call_.addon.exchange;
    exchange.wait = std::min<uint64_t>(engine_.lastTwoIntervals(found), Exchange::kNotForHeap - 1);
    exchange.heap.serial = found.serial;
    const Tier tier = found.entry.handle().tier();
    const Pool& pool = engine_.poolOf(found.entry, cache.poolTable[found.entry.header().tenant]);
    exchange.heap.info = {key_.hash, pool.id, found.plainBytes() & INT32_MAX, tier == kSlow};
    exchange.heap.versionAt = wordOf(cache.shards[key_.shard].index.versionAddress(key_.probe));
    exchange.heap.version = found.versionWord;
    exchange.heap.counterAt = wordOf(&engine_.tracker().hitCounter(pool, tier));
    exchange.heap.deadlineMicros =
        found.deadline == kNoDeadline ? HUGE_VAL : static_cast<double>(found.deadline);
  }

  Engine& engine_;
  const Key& key_;
};

}  // namespace tiercache::binding
