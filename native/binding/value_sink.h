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
    exchange.wait = Exchange::kNotToHold;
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

// A ValueSink that takes no copy of a value that the heap tier holds.
class HeapSink : public ValueSink {
 public:
  HeapSink(const Call& call, Engine& engine, const Key& key)
      : ValueSink(call), engine_(engine), key_(key) {}

  bool holds(uint64_t serial) const { return serial == call_.addon.exchange.held.serial; }

  napi_value found(const std::optional<FoundEntry>& seen) const {
    Exchange& exchange = call_.addon.exchange;
    if (!seen) {
      exchange.type = Exchange::kMissing;
      return nullptr;
    }
    const bool isHeld = seen->serial != 0 && holds(seen->serial);
    napi_value value = isHeld ? nullptr : ValueSink::found();
    if (isHeld) exchange.type = Exchange::kHeld;
    using enum Exchange::Describe;
    if (exchange.held.asked == All || (exchange.held.asked == WithSerial && seen->serial != 0))
      describe(*seen);
    return value;
  }

 private:
  void describe(const FoundEntry& seen) const {
    const CacheView& cache = engine_.cache();
    const auto wordOf = [&](const void* address) {
      return (reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(cache.tenants)) /
             4;
    };
    Exchange& exchange = call_.addon.exchange;
    exchange.wait = std::min<uint64_t>(engine_.lastTwoIntervals(seen), Exchange::kNotToHold - 1);
    exchange.held.serial = seen.serial;
    const Tier tier = seen.entry.handle().tier();
    const Pool& pool = engine_.poolOf(seen.entry, cache.tenants[seen.entry.header().tenant]);
    exchange.held.info = {key_.hash, pool.id, seen.plainBytes() & INT32_MAX, tier == kSlow};
    exchange.held.versionAt = wordOf(cache.shards[key_.shard].index.versionAddress(key_.probe));
    exchange.held.version = seen.versionWord;
    exchange.held.counterAt = wordOf(&engine_.tracker().hitCounter(pool, tier));
    exchange.held.deadlineMicros =
        seen.deadline == kNoDeadline ? HUGE_VAL : static_cast<double>(seen.deadline);
  }

  Engine& engine_;
  const Key& key_;
};

}  // namespace tiercache::binding
