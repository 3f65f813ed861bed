// The calls that read entries. Argument 2 is the key.
#include <cmath>

#include "binding/text.h"
#include "os/numa.h"

namespace tiercache::binding {
namespace {

bool isString(ValueType type) {
  return type == ValueType::Latin1 || type == ValueType::Utf16;
}

bool isText(ValueType type) {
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

  napi_value found() const {
    call_.addon.exchange.type = static_cast<uint32_t>(value_.type);
    if (isText(value_.type)) return made_ != nullptr ? made_ : makeString(call_.env, value_);
    if (value_.type == ValueType::Number) {
      return call_.result(loadUnaligned<double>(value_.bytes.data()));
    }

    call_.addon.exchange.length = value_.bytes.size();
    return made_ != nullptr ? made_ : Napi::Env(call_.env).Null();
  }

 private:
  const Call& call_;
  Staging staging_;
  bool makesBuffers_;
  Value value_{};
  napi_value made_ = nullptr;
};

template <typename Sink>
std::optional<Sighting> getKey(const Call& call, Sink& sink, uint64_t staleMicros = 0) {
  Engine& engine = call.engine();
  const OwnerId tenant = call.tenant();
  return engine.get(tenant, engine.key(tenant, readKey(call, call.arguments[2])), sink,
                    staleMicros);
}

template <typename Sink>
std::optional<Sighting> peekKey(const Call& call, Sink&& sink) {
  Engine& engine = call.engine();
  const OwnerId tenant = call.tenant();
  return engine.peek(tenant, engine.key(tenant, readKey(call, call.arguments[2])), sink);
}

[[gnu::flatten]] napi_value get(const Call& call) {
  ValueSink sink(call);
  return getKey(call, sink) ? sink.found() : nullptr;
}

// Starts loading several keys' entries, so that their cache misses overlap, and keeps the keys for
// `getAhead`. False when a key is too long to keep.
napi_value readAhead(const Call& call) {
  Engine& engine = call.engine();
  const OwnerId tenant = call.tenant();
  KeysAhead& ahead = call.addon.ahead;
  const std::span keys =
      std::span(ahead.keys).first(std::min<size_t>(call.uint32(2), KeysAhead::kCount));
  for (size_t at = 0; at < keys.size(); at++) {
    const Bytes bytes = readKey(call, call.arguments[3 + at]);
    if (bytes.size() > KeysAhead::kMaxBytes) return call.result(false);
    keys[at] = engine.key(tenant, bytes);
    engine.commons().shards[keys[at].shard].index.prefetchBuckets(keys[at].probe);
    std::memcpy(ahead.bytes[at].data(), bytes.data(), KeysAhead::kMaxBytes);
    keys[at].bytes = {ahead.bytes[at].data(), bytes.size()};
  }
  for (const Key& key : keys) engine.reader().prefetchEntries(key.shard, key.probe);
  return call.result(true);
}

[[gnu::flatten]] napi_value getAhead(const Call& call) {
  Engine& engine = call.engine();
  const Key& kept = call.addon.ahead.keys[call.uint32(2) % KeysAhead::kCount];
  // The kept key may have been made for another cache, whose shards and buckets differ.
  const Key key = engine.commons().key(call.tenant(), kept.bytes, kept.hash);
  ValueSink sink(call);
  return engine.get(call.tenant(), key, sink) ? sink.found() : nullptr;
}

napi_value getOrStale(const Call& call) {
  ValueSink sink(call);
  const std::optional<Sighting> found = getKey(call, sink, microsOf(call.number(3)));
  call.addon.exchange.isStale = found && found->isStale ? 1 : 0;
  return found ? sink.found() : nullptr;
}

napi_value peek(const Call& call) {
  ValueSink sink(call);
  return peekKey(call, sink) ? sink.found() : nullptr;
}

// The value is staged first, so that a read that ends as a miss leaves the target untouched.
napi_value getInto(const Call& call) {
  ValueSink sink(call, false);
  if (!getKey(call, sink)) return call.result(-1.0);
  const Value value = sink.value();
  if (isString(value.type)) return sink.found();
  if (value.type != ValueType::Bytes) return nullptr;
  const std::span<uint8_t> target = call.bytes(3);
  if (value.bytes.size() <= target.size())
    std::copy(value.bytes.begin(), value.bytes.end(), target.begin());
  return call.result(static_cast<double>(value.bytes.size()));
}

napi_value remainingTtl(const Call& call) {
  const std::optional<Sighting> found = peekKey(call, NoSink());
  if (!found) return nullptr;
  if (found->deadline == kNoDeadline) return call.result(HUGE_VAL);
  const uint64_t micros = found->deadline - std::min(found->deadline - 1, os::nowMicros());
  const uint64_t millis = (micros + 999) / 1000;
  return call.result(static_cast<double>(millis));
}

napi_value locate(const Call& call) {
  const std::optional<Sighting> found = peekKey(call, NoSink());
  if (!found) return nullptr;
  Napi::Object place = Napi::Object::New(call.env);
  place["tier"] = found->entry.handle().tier() == kFast ? "fast" : "slow";
  place["node"] = os::nodeOfAddress(found->entry.slot());
  return place;
}

napi_value scanKeys(const Call& call) {
  // Collected first: filling an array can run a program's setters, which might close the cache.
  std::vector<napi_value> keys;
  const uint32_t cursor =
      call.engine().scanKeys(call.tenant(), readKey(call, call.arguments[2]), call.uint32(3),
                             [&](Bytes key) { keys.push_back(makeKey(call.env, key)); });
  Napi::Array array = Napi::Array::New(call.env, keys.size());
  for (uint32_t position = 0; position < keys.size(); position++)
    array.Set(position, keys[position]);
  Napi::Object batch = Napi::Object::New(call.env);
  batch["keys"] = array;
  batch["cursor"] = cursor;
  return batch;
}

napi_value size(const Call& call) {
  return call.result(static_cast<double>(call.engine().size(call.tenant())));
}

}  // namespace

void exportReads(Exports& exports) {
  exports.add<get, 3>("get");
  exports.add<readAhead, 3 + KeysAhead::kCount>("readAhead");
  exports.add<getAhead, 3>("getAhead");
  exports.add<getOrStale, 4>("getOrStale");
  exports.add<peek, 3>("peek");
  exports.add<getInto, 4>("getInto");
  exports.add<remainingTtl, 3>("remainingTtl");
  exports.add<locate, 3>("locate");
  exports.add<scanKeys, 4>("scanKeys");
  exports.add<size, 2>("size");
}

}  // namespace tiercache::binding
