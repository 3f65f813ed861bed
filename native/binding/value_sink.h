#pragma once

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

// A ValueSink that copies the bytes of text too, so that the caller can compute their stamp.
class StagingSink : public ValueSink {
 public:
  using ValueSink::ValueSink;
  void takeText(Bytes text) = delete;
};

// A ValueSink that takes no copy of a value that the heap tier holds.
class HeapSink : public ValueSink {
 public:
  HeapSink(const Call& call, Engine& engine, const Key& key)
      : ValueSink(call), engine_(engine), hash_(key.hash) {
    engine.held().prefetchSet(hash_);
  }

  bool holds(uint64_t serial) { return isHeld_ = engine_.held().holds(hash_, serial); }

  napi_value found(const std::optional<Sighting>& seen) const {
    Exchange& exchange = call_.addon.exchange;
    if (!seen) {
      exchange.type = Exchange::kMissing;
      return nullptr;
    }
    if (seen->serial == 0) return ValueSink::found();

    using enum HeldTable::State;
    const HeldTable::Found known = engine_.held().noteRead(hash_, seen->serial);
    if (isHeld_) {
      exchange.type = Exchange::kHeld;
      exchange.length = known.place;
      return nullptr;
    }
    napi_value value = ValueSink::found();
    if (known.state == Settled) exchange.wait = 0;
    if (known.state == Unknown)
      exchange.wait = std::min<uint64_t>(engine_.lastTwoIntervals(*seen), Exchange::kNotToHold);
    return value;
  }

 private:
  Engine& engine_;
  const uint64_t hash_;
  bool isHeld_ = false;
};

}  // namespace tiercache::binding
