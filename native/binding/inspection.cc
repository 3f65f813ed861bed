// The calls by which the command line looks into a cache.
#include "engine/reads/inspection.h"

#include <cmath>

#include "binding/value_sink.h"

namespace tiercache::binding {
namespace {

napi_value visit(const Call& call) {
  std::optional<Region> region =
      Region::attach(call.value(0).As<Napi::String>(), call.value(1).As<Napi::String>(), false);
  if (!region) return nullptr;
  CacheConfig config{};
  config.background = false;
  return call.result(
      static_cast<double>(call.addon.add(std::make_shared<Engine>(std::move(*region), config))));
}

napi_value findTenant(const Call& call) {
  const std::string name = call.value(1).As<Napi::String>();
  const PoolId id = call.engine().findTenant(name);
  return id == 0 ? nullptr : call.result(static_cast<double>(id));
}

Napi::Array arrayOf(napi_env env, const std::vector<napi_value>& items) {
  Napi::Array array = Napi::Array::New(env, items.size());
  for (uint32_t at = 0; at < items.size(); at++) array.Set(at, items[at]);
  return array;
}

napi_value payloadOf(const Call& call, const InspectedEntry& entry) {
  const std::vector<uint8_t>& bytes = entry.value;
  if (isText(entry.type)) return makeString(call.env, {entry.type, bytes});
  if (entry.type == ValueType::Number) return call.result(loadUnaligned<double>(bytes.data()));
  return Napi::Buffer<uint8_t>::Copy(call.env, bytes.data(), bytes.size());
}

// lib/ has one type for both forms of a text.
ValueType withoutForm(ValueType type) {
  if (!isText(type)) return type;
  return isString(type) ? ValueType::Latin1 : ValueType::JsonLatin1;
}

double millisUntil(uint64_t deadline, uint64_t now) {
  if (deadline == kNoDeadline) return HUGE_VAL;
  return std::ceil(static_cast<double>(deadline - std::min(deadline, now)) / 1000);
}

napi_value describeEntry(const Call& call) {
  const Engine& engine = call.engine();
  const PoolId tenant = call.tenant();
  engine.tenantFor(tenant);
  const Key key = engine.key(tenant, readKey(call, call.arguments[2]));
  const std::optional<InspectedEntry> entry = inspectEntry(engine.reader(), tenant, key);
  if (!entry) return nullptr;
  const double ttl = millisUntil(entry->info.deadline, engine.cache().expiryClockMicros());
  std::vector<napi_value> tags;
  forEachTag(entry->tags, [&](Bytes tag) { tags.push_back(makeKey(call.env, tag)); });

  Napi::Object object = Napi::Object::New(call.env);
  object["type"] = static_cast<uint32_t>(withoutForm(entry->type));
  object["payload"] = payloadOf(call, *entry);
  object["size"] = entry->info.valueBytes;
  object["tier"] = entry->info.tier == kFast ? "fast" : "slow";
  object["ttl"] = ttl;
  object["hits"] = entry->info.hits;
  object["tags"] = arrayOf(call.env, tags);
  return object;
}

napi_value describeKeys(const Call& call) {
  const Engine& engine = call.engine();
  const PoolId tenant = call.tenant();
  engine.tenantFor(tenant);
  std::vector<napi_value> keys;
  std::vector<napi_value> sizes;
  std::vector<napi_value> hits;
  const uint32_t cursor =
      inspectKeys(engine.reader(), tenant, readKey(call, call.arguments[2]), call.uint32(3),
                  [&](Bytes key, const EntryInfo& info) {
                    keys.push_back(makeKey(call.env, key));
                    sizes.push_back(call.result(static_cast<double>(info.valueBytes)));
                    hits.push_back(call.result(static_cast<double>(info.hits)));
                  });
  const double end =
      static_cast<double>(engine.cache().settings.shardCount) * IndexView::kFingerprintCount;

  Napi::Object batch = Napi::Object::New(call.env);
  batch["keys"] = arrayOf(call.env, keys);
  batch["sizes"] = arrayOf(call.env, sizes);
  batch["hits"] = arrayOf(call.env, hits);
  batch["cursor"] = cursor;
  batch["share"] = cursor == 0 ? 1 : cursor / end;
  return batch;
}

}  // namespace

void exportInspection(Exports& exports) {
  exports.add<visit, 2>("visit");
  exports.add<findTenant, 2>("findTenant");
  exports.add<describeEntry, 3>("describeEntry");
  exports.add<describeKeys, 4>("describeKeys");
}

}  // namespace tiercache::binding
