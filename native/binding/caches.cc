// The calls that open, inspect and close whole caches.
#include <cmath>

#include "binding/fields.h"

namespace tiercache::binding {
namespace {

TierConfig readTier(const Napi::Object& tier) {
  const auto nodes = tier.Get("spreadOver").As<Napi::Array>();
  std::vector<int> spreadOver;
  for (uint32_t at = 0; at < nodes.Length(); at++)
    spreadOver.push_back(nodes.Get(at).As<Napi::Number>().Int32Value());
  return {integerField<uint64_t>(tier, "bytes"), integerField<int>(tier, "node"),
          booleanField(tier, "nodeIsRequired"), std::move(spreadOver)};
}

napi_value open(const Call& call) {
  const auto options = call.value(0).As<Napi::Object>();
  const CacheConfig config{
      .tiers = {readTier(objectField(options, "fast")), readTier(objectField(options, "slow"))},
      .slowFile = stringField(options, "slowFile"),
      .compresses = options.Get("compresses").ToBoolean(),
      .emulatedNanos = {integerField<uint32_t>(options, "fastLatencyNs"),
                        integerField<uint32_t>(options, "slowLatencyNs")},
      .maxEntries = integerField<uint64_t>(options, "maxEntries"),
      .ttlMillis = numberField(options, "ttl"),
      .policy = policyField(options),
      .isOrdered = options.Get("ordered").ToBoolean(),
      .placement = enumField<PlacementKind>(options, "placement"),
      .hasBudgets = booleanField(options, "hasBudgets"),
      .sharesEqually = booleanField(options, "sharesEqually"),
      .ablations = {booleanField(options, "cascades"),
                    booleanField(options, "lacksInsertionPoints")},
      .address = stringField(options, "address"),
      .path = options.Get("path").IsString() ? stringField(options, "path") : "",
      .description = stringField(options, "description"),
      .background = booleanField(options, "background"),
      .hasOwnClock = options.Get("hasOwnClock").ToBoolean(),
      .shardCount = integerField<uint32_t>(options, "shardCount")};
  return call.result(static_cast<double>(call.addon.add(std::make_shared<Engine>(config))));
}

napi_value attach(const Call& call) {
  std::optional<Region> region =
      Region::attach(call.value(0).As<Napi::String>(), call.value(1).As<Napi::String>(),
                     call.value(2).ToBoolean());
  if (!region) return nullptr;
  return call.result(static_cast<double>(
      call.addon.add(std::make_shared<Engine>(std::move(*region), CacheConfig{}))));
}

napi_value dropIfUnusable(const Call& call) {
  return Napi::String::New(call.env, Region::dropIfUnusable(call.value(0).As<Napi::String>()));
}

os::CacheFile& fileOf(const Call& call) {
  os::CacheFile* file = call.engine().region().file();
  if (file == nullptr) throw CallFailed{};
  return *file;
}

napi_value arrival(const Call& call) {
  const os::CacheFile::Arrival& found = fileOf(call).arrival();
  Napi::Object object = Napi::Object::New(call.env);
  object["wasUnheld"] = found.wasUnheld;
  object["whyDropped"] = found.whyDropped;
  return object;
}

napi_value admitOthers(const Call& call) {
  fileOf(call).admitOthers();
  return nullptr;
}

napi_value discard(const Call& call) {
  fileOf(call).discard();
  return nullptr;
}

napi_value isCreator(const Call& call) {
  return call.result(call.engine().region().isNew());
}

napi_value description(const Call& call) {
  return Napi::String::New(call.env, call.engine().region().description());
}

napi_value resize(const Call& call) {
  const auto sizes = call.value(1).As<Napi::Object>();
  const std::array capacities{integerField<uint64_t>(sizes, "fast"),
                              integerField<uint64_t>(sizes, "slow")};
  call.engine().resize(capacities);
  return nullptr;
}

napi_value reconfigure(const Call& call) {
  const auto given = call.value(2).As<Napi::Object>();
  const auto has = [&](const char* name) { return !given.Get(name).IsUndefined(); };
  Reconfiguration change;
  if (has("fast")) change.capacities[kFast] = integerField<uint64_t>(given, "fast");
  if (has("slow")) change.capacities[kSlow] = integerField<uint64_t>(given, "slow");
  if (has("maxEntries")) change.maxEntries = integerField<uint64_t>(given, "maxEntries");
  if (has("ttl")) change.ttlMillis = numberField(given, "ttl");
  if (has("policy")) change.policy = policyField(given);
  if (has("ordered")) change.isOrdered = booleanField(given, "ordered");
  if (has("hasBudgets")) {
    change.partitioning =
        Partitioning{booleanField(given, "hasBudgets"), booleanField(given, "sharesEqually")};
  }
  const std::string description = call.value(3).As<Napi::String>();
  return call.result(call.engine().reconfigure(call.uint32(1), change, description));
}

napi_value reconfigurations(const Call& call) {
  return call.result(static_cast<double>(call.engine().region().header().reconfigurations.decided));
}

napi_value finishReconfiguration(const Call& call) {
  call.engine().finishReconfiguration();
  return nullptr;
}

napi_value reconfigurationLimits(const Call& call) {
  const FixedSettings& settings = call.engine().cache().settings;
  return objectOf(call.env, {{"fast", settings.memory[kFast].reach},
                             {"slow", settings.memory[kSlow].reach},
                             {"description", settings.descriptionRoom}});
}

napi_value namedTenants(const Call& call) {
  return call.result(static_cast<double>(call.engine().cache().adminState.namedTenants));
}

napi_value close(const Call& call) {
  call.addon.remove(call.uint32(0));
  return nullptr;
}

// Rounds a float to six significant digits, so that a hint of 0.2 reads back as 0.2.
double shortestDecimal(double single) {
  const double scale = std::pow(10, 5 - std::floor(std::log10(single)));
  return std::round(single * scale) / scale;
}

Napi::Object describeTier(napi_env env, const TierStats& tier) {
  Napi::Object object = objectOf(env, {{"capacity", tier.capacity},
                                       {"bytes", tier.bytes},
                                       {"overhead", tier.overhead},
                                       {"entries", tier.entries},
                                       {"hits", tier.hits}});
  object["node"] = tier.node < 0 ? Napi::Env(env).Null() : Napi::Number::New(env, tier.node);
  return object;
}

napi_value stats(const Call& call) {
  const Stats stats = call.engine().stats();
  const auto& [fast, slow] = stats.tiers;
  Napi::Object object = objectOf(call.env, {{"hits", fast.hits + slow.hits},
                                            {"misses", stats.misses},
                                            {"sets", stats.sets},
                                            {"inserts", stats.inserts},
                                            {"deletes", stats.deletes},
                                            {"entries", fast.entries + slow.entries},
                                            {"evictions", stats.evictions},
                                            {"expirations", stats.expirations},
                                            {"promotions", stats.promotions},
                                            {"demotions", stats.demotions},
                                            {"repairs", stats.repairs}});
  object["fast"] = describeTier(call.env, fast);
  Napi::Object slowTier = describeTier(call.env, slow);
  if (call.engine().cache().compresses(kSlow))
    slowTier["uncompressedBytes"] = static_cast<double>(slow.bytes + stats.savedBytes);
  object["slow"] = slow.capacity == 0 ? Napi::Env(call.env).Null() : slowTier;

  // Defined and not assigned, so that a tenant may be called "__proto__".
  Napi::Object tenants = Napi::Object::New(call.env);
  for (const TenantStats& tenant : stats.tenants) {
    Napi::Object counts = objectOf(call.env, {{"hits", tenant.hits},
                                              {"misses", tenant.misses},
                                              {"entries", tenant.entries},
                                              {"bytes", tenant.bytes},
                                              {"budget", tenant.budget},
                                              {"fastHits", tenant.fastHits},
                                              {"fastBytes", tenant.fastBytes},
                                              {"fastBudget", tenant.fastBudget},
                                              {"evictions", tenant.evictions}});
    counts["missCost"] = tenant.missMillis == 0
                             ? Napi::Env(call.env).Null()
                             : Napi::Number::New(call.env, shortestDecimal(tenant.missMillis));
    tenants.DefineProperty(Napi::PropertyDescriptor::Value(Napi::String::New(call.env, tenant.name),
                                                           counts, napi_default_jsproperty));
  }
  object["tenants"] = tenants;
  return object;
}

napi_value openTenant(const Call& call) {
  const auto given = call.value(2).As<Napi::Object>();
  const auto has = [&](const char* name) { return !given.Get(name).IsUndefined(); };
  TenantOptions options;
  if (has("min")) options.minBytes = integerField<uint64_t>(given, "min");
  if (has("max")) options.maxBytes = integerField<uint64_t>(given, "max");
  if (has("budget")) options.budget = integerField<uint64_t>(given, "budget");
  if (has("missCost")) options.missMillis = static_cast<float>(numberField(given, "missCost"));
  if (has("ttl")) options.ttlMillis = numberField(given, "ttl");
  if (has("policy")) options.policy = policyField(given);
  if (has("ordered")) options.isOrdered = booleanField(given, "ordered");
  options.penaltyClasses = booleanField(given, "penaltyClasses");
  const std::string name = call.value(1).As<Napi::String>();
  return call.result(static_cast<double>(call.engine().openTenant(name, options)));
}

napi_value defaultTtl(const Call& call) {
  return call.result(call.engine().tenantFor(call.tenant()).ttlMillis.get());
}

napi_value dropTenant(const Call& call) {
  call.engine().dropTenant(call.tenant());
  return nullptr;
}

napi_value maintain(const Call& call) {
  call.engine().maintain();
  return nullptr;
}

napi_value setClock(const Call& call) {
  call.engine().setClock(call.number(1));
  return nullptr;
}

napi_value verify(const Call& call) {
  call.engine().verify();
  return nullptr;
}

Napi::Object describeHolds(napi_env env, os::HoldTimer::Total total) {
  return objectOf(env, {{"holds", total.holds}, {"nanos", total.nanos}});
}

napi_value probeLocks(const Call& call) {
  const bool isOn = call.value(1).As<Napi::Boolean>();
  Shards& shards = call.engine().shards();
  Napi::Object object = objectOf(call.env, {{"shards", shards.cache().settings.shardCount}});
  const std::array totals{shards.timer().restart(isOn),
                          shards.slabAllocator().timer().restart(isOn)};
  object["shard"] = describeHolds(call.env, totals[0]);
  object["slabAllocator"] = describeHolds(call.env, totals[1]);
  return object;
}

}  // namespace

void exportCaches(Exports& exports) {
  exports.add<open, 1>("open");
  exports.add<attach, 3>("attach");
  exports.add<dropIfUnusable, 1>("dropIfUnusable");
  exports.add<arrival, 1>("arrival");
  exports.add<admitOthers, 1>("admitOthers");
  exports.add<discard, 1>("discard");
  exports.add<isCreator, 1>("isCreator");
  exports.add<description, 1>("description");
  exports.add<resize, 2>("resize");
  exports.add<reconfigure, 4>("reconfigure");
  exports.add<reconfigurations, 1>("reconfigurations");
  exports.add<finishReconfiguration, 1>("finishReconfiguration");
  exports.add<reconfigurationLimits, 1>("reconfigurationLimits");
  exports.add<namedTenants, 1>("namedTenants");
  exports.add<close, 1>("close");
  exports.add<stats, 1>("stats");
  exports.add<openTenant, 3>("openTenant");
  exports.add<dropTenant, 2>("dropTenant");
  exports.add<defaultTtl, 2>("defaultTtl");
  exports.add<maintain, 1>("maintain");
  exports.add<setClock, 2>("setClock");
  exports.add<verify, 1>("verify");
  exports.add<probeLocks, 2>("probeLocks");
}

}  // namespace tiercache::binding
