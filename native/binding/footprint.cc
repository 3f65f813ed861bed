// The memory that caches use: where its pages are, and what the garbage collector knows of it.
#include "binding/fields.h"
#include "os/numa.h"

namespace tiercache::binding {
namespace {

uint64_t touchedBytes(const Region& region, Tier tier) {
  return uint64_t{region.header().slabs[tier].touched} * region.header().settings.slabBytes;
}

Napi::Array describePages(napi_env env, Region& region, Tier tier) {
  Napi::Array shares = Napi::Array::New(env);
  for (const auto& [node, bytes] :
       os::residentBytesByNode(region.memory(tier), touchedBytes(region, tier))) {
    Napi::Object share = Napi::Object::New(env);
    share["node"] = node < 0 ? Napi::Env(env).Null() : Napi::Number::New(env, node);
    share["bytes"] = static_cast<double>(bytes);
    shares[shares.Length()] = share;
  }
  return shares;
}

napi_value locatePages(const Call& call) {
  Region& region = call.engine().region();
  Napi::Object tiers = Napi::Object::New(call.env);
  tiers["fast"] = describePages(call.env, region, kFast);
  tiers["slow"] = region.memory(kSlow).length() == 0 ? Napi::Env(call.env).Null()
                                                     : describePages(call.env, region, kSlow);
  return tiers;
}

// Joins a cache to the JavaScript object whose collection closes it.
struct Tie {
  napi_env env;
  Addon* addon;
  napi_ref owner;         // Weak.
  int64_t reportedBytes;  // To the garbage collector.
};

// The ties by cache id. They are not kept in the Addon, because a hot reload may create a new
// Addon.
std::unordered_map<uint32_t, Tie>& ties() {
  thread_local std::unordered_map<uint32_t, Tie> ofThisThread;
  return ofThisThread;
}

// Even an empty cache has threads, and perhaps a worker with a heap of its own.
constexpr uint64_t kMinReportedBytes = 8 << 20;

// V8 starts an incremental collection for each 64 MiB of external memory that is added, and a
// blocking full collection after some gigabytes. This cap is high enough to trigger the first, and
// keeps a large cache from triggering the second.
constexpr uint64_t kMaxReportedBytes = 256 << 20;

// A collection may run inside this call, but its finalizers wait for the event loop.
void reportBytes(Tie& tie, uint64_t bytes) {
  const auto reported = static_cast<int64_t>(bytes);
  const int64_t change = reported - std::exchange(tie.reportedBytes, reported);
  int64_t total = 0;
  if (change != 0) napi_adjust_external_memory(tie.env, change, &total);
}

void closeTied(uint32_t id) {
  const auto found = ties().find(id);
  if (found != ties().end()) found->second.addon->remove(id);
}

void closeCollected(napi_env /*env*/, void* id, void* /*hint*/) {
  closeTied(static_cast<uint32_t>(reinterpret_cast<uintptr_t>(id)));
}

bool isCollected(const Tie& tie) {
  napi_value owner = nullptr;
  return napi_get_reference_value(tie.env, tie.owner, &owner) == napi_ok && owner == nullptr;
}

napi_value tieToOwner(const Call& call) {
  const uint32_t id = call.uint32(0);
  call.addon.attachment(id);
  if (ties().contains(id)) throw CallFailed{};
  Tie tie{call.env, &call.addon, nullptr, 0};
  // NOLINTNEXTLINE(performance-no-int-to-ptr): The pointer only carries the number.
  void* data = reinterpret_cast<void*>(uintptr_t{id});
  check(napi_add_finalizer(call.env, call.arguments[1], data, closeCollected, nullptr, &tie.owner));
  reportBytes(ties()[id] = tie, kMinReportedBytes);
  return nullptr;
}

// Abandoned caches pile up only while new ones are being made, so only then are the caches' sizes
// reported to the garbage collector. A cache that merely lives and grows thus causes no collection.
napi_value reclaimAbandoned(const Call& /*call*/) {
  std::vector<uint32_t> ids;
  for (auto& [id, tie] : ties()) {
    const Region& region = tie.addon->attachment(id).engine->region();
    const uint64_t bytes = touchedBytes(region, kFast) + touchedBytes(region, kSlow);
    reportBytes(tie, std::min(kMinReportedBytes + bytes, kMaxReportedBytes));
    ids.push_back(id);
  }
  // Collected caches are closed here, because their finalizers cannot run during a synchronous
  // loop.
  for (const uint32_t id : ids) {
    if (isCollected(ties().at(id))) closeTied(id);
  }
  return nullptr;
}

}  // namespace

void untie(uint32_t id) {
  auto removed = ties().extract(id);
  if (removed.empty()) return;
  reportBytes(removed.mapped(), 0);
  napi_delete_reference(removed.mapped().env, removed.mapped().owner);
}

void exportFootprint(Exports& exports) {
  exports.add<locatePages, 1>("locatePages");
  exports.add<tieToOwner, 2>("tieToOwner");
  exports.add<reclaimAbandoned, 0>("reclaimAbandoned");
}

}  // namespace tiercache::binding
