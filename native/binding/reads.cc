// The calls that read entries. Argument 2 is the key.
#include <cmath>

#include "binding/value_sink.h"
#include "os/numa.h"

namespace tiercache::binding {
namespace {

Key keyOf(const Call& call, Engine& engine) {
  return engine.key(call.tenant(), readKey(call, call.arguments[2]));
}

std::optional<FoundEntry> peekKey(const Call& call) {
  Engine& engine = call.engine();
  NoSink sink;
  return engine.peek(call.tenant(), keyOf(call, engine), sink);
}

[[gnu::flatten]] napi_value get(const Call& call) {
  Engine& engine = call.engine();
  const PoolId tenant = call.tenant();
  const Key key = engine.key(tenant, readKey(call, call.arguments[2]));
  HeapSink sink(call, engine, key);
  return sink.found(engine.get(tenant, key, sink));
}

// Starts loading several keys' entries, so that their cache misses overlap, and keeps the keys for
// `getAhead`. False when a key is too long to keep.
napi_value readAhead(const Call& call) {
  Engine& engine = call.engine();
  const PoolId tenant = call.tenant();
  KeysAhead& ahead = call.addon.ahead;
  const std::span keys =
      std::span(ahead.keys).first(std::min<size_t>(call.uint32(2), KeysAhead::kCount));
  for (size_t at = 0; at < keys.size(); at++) {
    const Bytes bytes = readKey(call, call.arguments[3 + at]);
    if (bytes.size() > KeysAhead::kMaxBytes) return call.result(false);
    keys[at] = engine.key(tenant, bytes);
    engine.cache().shards[keys[at].shard].index.prefetchBuckets(keys[at].probe);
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
  const Key key = engine.cache().key(call.tenant(), kept.bytes, kept.hash);
  HeapSink sink(call, engine, key);
  return sink.found(engine.get(call.tenant(), key, sink));
}

napi_value getOrStale(const Call& call) {
  Engine& engine = call.engine();
  const Key key = keyOf(call, engine);
  HeapSink sink(call, engine, key);
  const std::optional<FoundEntry> found =
      engine.get(call.tenant(), key, sink, microsOf(call.number(3)));
  call.addon.exchange.isStale = found && found->isStale ? 1 : 0;
  return sink.found(found);
}

napi_value peek(const Call& call) {
  Engine& engine = call.engine();
  const Key key = keyOf(call, engine);
  HeapSink sink(call, engine, key);
  return sink.found(engine.peek(call.tenant(), key, sink));
}

// Also finds an entry that is kept past its deadline, and says how far past.
napi_value peekKept(const Call& call) {
  Engine& engine = call.engine();
  ValueSink sink(call);
  const std::optional<FoundEntry> found =
      engine.peek(call.tenant(), keyOf(call, engine), sink, microsOf(HUGE_VAL));
  Exchange& exchange = call.addon.exchange;
  exchange.type = Exchange::kMissing;
  if (!found) return nullptr;
  const uint64_t now = engine.cache().expiryClockMicros();
  exchange.isStale = found->isStale ? 1 : 0;
  exchange.overdueMillis = found->isStale ? static_cast<double>(now - found->deadline) / 1000 : 0;
  return sink.found();
}

napi_value readToChange(const Call& call) {
  const bool isAccess = call.value(3).As<Napi::Boolean>();
  Engine& engine = call.engine();
  const Key key = keyOf(call, engine);
  StagingSink sink(call);
  const std::optional<FoundEntry> found =
      isAccess ? engine.get(call.tenant(), key, sink) : engine.peek(call.tenant(), key, sink);
  Exchange& exchange = call.addon.exchange;
  exchange.type = Exchange::kMissing;
  exchange.casToken = found ? engine.casTokenOf(*found, sink.value().bytes) : kAbsent;
  return found ? sink.found() : nullptr;
}

// The value is staged first, so that a read that ends as a miss leaves the target untouched.
napi_value getInto(const Call& call) {
  ValueSink sink(call, false);
  Engine& engine = call.engine();
  if (!engine.get(call.tenant(), keyOf(call, engine), sink)) return call.result(-1.0);
  const Value value = sink.value();
  if (isString(value.type)) return sink.found();
  if (value.type != ValueType::Bytes) return nullptr;
  const std::span<uint8_t> target = call.bytes(3);
  if (value.bytes.size() <= target.size())
    std::copy(value.bytes.begin(), value.bytes.end(), target.begin());
  return call.result(static_cast<double>(value.bytes.size()));
}

napi_value remainingTtl(const Call& call) {
  const std::optional<FoundEntry> found = peekKey(call);
  if (!found) return nullptr;
  if (found->deadline == kNoDeadline) return call.result(HUGE_VAL);
  const uint64_t micros =
      found->deadline - std::min(found->deadline - 1, call.engine().cache().expiryClockMicros());
  const uint64_t millis = (micros + 999) / 1000;
  return call.result(static_cast<double>(millis));
}

napi_value locate(const Call& call) {
  const std::optional<FoundEntry> found = peekKey(call);
  if (!found) return nullptr;
  Napi::Object location = Napi::Object::New(call.env);
  location["tier"] = found->entry.handle().tier() == kFast ? "fast" : "slow";
  location["node"] = os::nodeOfAddress(found->entry.slot());
  return location;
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
  exports.addRead<get, 3>("get");
  exports.addRead<readAhead, 3 + KeysAhead::kCount>("readAhead");
  exports.addRead<getAhead, 3>("getAhead");
  exports.addRead<getOrStale, 4>("getOrStale");
  exports.add<peek, 3>("peek");
  exports.add<peekKept, 3>("peekKept");
  exports.add<readToChange, 4>("readToChange");
  exports.add<getInto, 4>("getInto");
  exports.add<remainingTtl, 3>("remainingTtl");
  exports.add<locate, 3>("locate");
  exports.add<scanKeys, 4>("scanKeys");
  exports.add<size, 2>("size");
}

}  // namespace tiercache::binding
