// The calls that change entries. Arguments 2 to 6 are key, value, type, TTL and cost.
#include <cfloat>

#include "binding/text.h"
#include "engine/entries/integers.h"

namespace tiercache::binding {
namespace {

// The cache, tenant and key of a write.
struct Target {
  explicit Target(const Call& call)
      : engine(call.engine()),
        tenant(call.tenant()),
        key(engine.key(tenant, readKey(call, call.arguments[2]))) {
    // Prefetching starts now, so that the cache lines arrive while the value is being read.
    engine.prepareWrite(tenant, key);
  }

  Engine& engine;
  const PoolId tenant;
  const Key key;
};

Value readUntagged(const Call& call, Staging& staging) {
  const auto type = static_cast<ValueType>(call.uint32(4));
  if (type == ValueType::Latin1) return readString(call, call.arguments[3], staging);
  if (type == ValueType::JsonLatin1) {
    const Value text = readString(call, call.arguments[3], staging);
    return {text.type == ValueType::Latin1 ? type : ValueType::JsonUtf16, text.bytes};
  }
  if (type != ValueType::Number) return {type, call.bytes(3)};
  const double number = call.number(3);
  uint8_t* bytes = staging.reserve(sizeof number);
  std::memcpy(bytes, &number, sizeof number);
  return {type, {bytes, sizeof number}};
}

Value readValue(const Call& call, Staging& staging, Bytes tags) {
  Value value = readUntagged(call, staging);
  value.tags = tags;
  return value;
}

napi_value set(const Call& call) {
  const std::vector<uint8_t> tags = readTags(call, 7);
  const Target target(call);
  Staging staging(call.addon.exchange);
  const auto cost = static_cast<float>(std::min<double>(call.number(6), FLT_MAX));
  target.engine.set(target.tenant, target.key, readValue(call, staging, tags), call.number(5),
                    cost);
  return nullptr;
}

// The commonest write, with no argument it does not need.
napi_value setString(const Call& call) {
  const Target target(call);
  Staging staging(call.addon.exchange);
  target.engine.set(target.tenant, target.key, readString(call, call.arguments[3], staging));
  return nullptr;
}

napi_value add(const Call& call) {
  const std::vector<uint8_t> tags = readTags(call, 6);
  const Target target(call);
  Staging staging(call.addon.exchange);
  return call.result(
      target.engine.add(target.tenant, target.key, readValue(call, staging, tags), call.number(5)));
}

// Throws what `set` would, and changes nothing.
napi_value checkEntry(const Call& call) {
  const std::vector<uint8_t> tags = readTags(call, 5);
  const Target target(call);
  Staging staging(call.addon.exchange);
  target.engine.checkValueSize(target.tenant, readValue(call, staging, tags).storedBytes());
  return nullptr;
}

uint64_t tokenAt(const Call& call, size_t position) {
  int64_t token = 0;
  check(napi_get_value_int64(call.env, call.arguments[position], &token));
  return token;
}

// A loader that has to wait for another load gets that load's turn, negated.
napi_value beginLoad(const Call& call) {
  const std::vector<uint8_t> tags = readTags(call, 4);
  const Target target(call);
  std::optional<uint64_t> awaited;
  if (!call.value(5).IsUndefined()) awaited = tokenAt(call, 5);
  const bool forces = call.value(6).ToBoolean();
  const std::optional<Leases::Answer> answer =
      target.engine.beginLoad(target.tenant, target.key, call.number(3), tags, awaited, forces);
  if (!answer) return nullptr;
  const bool givesTurn = awaited && answer->turn != Leases::kNoTurn;
  return call.result(givesTurn ? -static_cast<double>(answer->turn)
                               : static_cast<double>(answer->token));
}

napi_value isLeaseValid(const Call& call) {
  const std::vector<uint8_t> tags = readTags(call, 4);
  const Target target(call);
  return call.result(target.engine.isLeaseValid(target.tenant, target.key, tokenAt(call, 3), tags));
}

napi_value abandonLoad(const Call& call) {
  const Target target(call);
  target.engine.abandonLoad(target.key, tokenAt(call, 3));
  return nullptr;
}

napi_value finishLoad(const Call& call) {
  const std::vector<uint8_t> tags = readTags(call, 9);
  const Target target(call);
  Staging staging(call.addon.exchange);
  std::optional<Value> value;
  if (!call.value(3).IsUndefined()) value = readValue(call, staging, tags);
  target.engine.finishLoad(target.tenant, target.key, tokenAt(call, 8), value,
                           {call.number(5), call.number(6), call.number(7)});
  return nullptr;
}

// The TagLog's times are passed as milliseconds, whose fractions still tell microseconds apart.
napi_value setUnlessChanged(const Call& call) {
  const std::vector<uint8_t> tags = readTags(call, 8);
  const Target target(call);
  Staging staging(call.addon.exchange);
  constexpr double kHalfMicroInMillis = 0.0005;
  const uint64_t since = microsOf(call.number(7) + kHalfMicroInMillis);
  return call.result(target.engine.setUnlessChanged(target.tenant, target.key,
                                                    readValue(call, staging, tags),
                                                    {call.number(5), call.number(6), 0}, since));
}

napi_value increment(const Call& call) {
  const Target target(call);
  return call.result(
      target.engine.increment(target.tenant, target.key, call.number(3), call.number(4)));
}

// The step and the sum are numbers where that is exact, and otherwise bigints.
napi_value addInteger(const Call& call) {
  int64_t by = 0;
  if (napi_get_value_int64(call.env, call.arguments[3], &by) != napi_ok) {
    bool isExact = false;
    check(napi_get_value_bigint_int64(call.env, call.arguments[3], &by, &isExact));
    if (!isExact) throw CallFailed{};
  }
  const Target target(call);
  const std::optional<int64_t> sum = target.engine.addInteger(target.tenant, target.key, by);
  if (!sum) return nullptr;
  if (isSafeInteger(*sum)) return call.result(static_cast<double>(*sum));
  return Napi::BigInt::New(call.env, *sum);
}

napi_value touch(const Call& call) {
  const Target target(call);
  return call.result(target.engine.touch(target.tenant, target.key, call.number(3)));
}

napi_value replaceIf(const Call& call) {
  const Target target(call);
  Staging staging(call.addon.exchange);
  std::optional<Value> value;
  if (!call.value(3).IsUndefined()) value = readUntagged(call, staging);
  const CasToken expected = call.uint32(6) | uint64_t{call.uint32(7)} << 32;
  return call.result(
      target.engine.replaceIf(target.tenant, target.key, expected, value, call.number(5)));
}

napi_value remove(const Call& call) {
  const Target target(call);
  return call.result(target.engine.remove(target.tenant, target.key));
}

napi_value removeByPrefix(const Call& call) {
  const Bytes prefix = readKey(call, call.arguments[2]);
  return call.result(static_cast<double>(call.engine().removeByPrefix(call.tenant(), prefix)));
}

napi_value removeByTags(const Call& call) {
  const std::vector<uint8_t> tags = readTags(call, 2, UINT32_MAX);
  call.engine().removeByTags(call.tenant(), tags);
  return nullptr;
}

napi_value expireByTags(const Call& call) {
  const std::vector<uint8_t> tags = readTags(call, 2, UINT32_MAX);
  call.engine().expireByTags(call.tenant(), tags);
  return nullptr;
}

napi_value clear(const Call& call) {
  call.engine().removeByPrefix(call.tenant(), {}, false);
  return nullptr;
}

}  // namespace

void exportWrites(Exports& exports) {
  exports.add<set, 8>("set");
  exports.add<setString, 4>("setString");
  exports.add<add, 7>("add");
  exports.add<beginLoad, 7>("beginLoad");
  exports.add<isLeaseValid, 5>("isLeaseValid");
  exports.add<abandonLoad, 4>("abandonLoad");
  exports.add<finishLoad, 10>("finishLoad");
  exports.add<checkEntry, 6>("checkEntry");
  exports.add<increment, 5>("increment");
  exports.add<addInteger, 4>("addInteger");
  exports.add<touch, 4>("touch");
  exports.add<replaceIf, 8>("replaceIf");
  exports.add<remove, 3>("remove");
  exports.add<removeByPrefix, 3>("removeByPrefix");
  exports.add<removeByTags, 3>("removeByTags");
  exports.add<expireByTags, 3>("expireByTags");
  exports.add<setUnlessChanged, 9>("setUnlessChanged");
  exports.add<clear, 2>("clear");
}

}  // namespace tiercache::binding
