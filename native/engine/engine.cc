#include "engine/engine.h"

#include <cmath>

#include "engine/recovery/verify.h"
#include "os/error.h"

namespace tiercache {

Engine::Engine(Region region, const Config& config)
    : core_(std::move(region)),
      store_(core_),
      placement_(core_),
      space_(core_, store_, placement_),
      tracker_(core_, placement_),
      reader_(core_),
      writer_(core_, store_, space_, placement_, tracker_),
      resizer_(core_, store_, space_),
      registry_(core_, store_, space_, writer_, resizer_),
      mover_(core_, space_, resizer_, registry_),
      restorer_(core_, writer_, mover_),
      dumps_(core_, writer_) {
  constexpr uint64_t kTypicalEntryBytes = 256;
  if (core_.region.isNew()) {
    core_.index.initialize(core_.slabs.acquire(kFast, SlabUse::Index, 0));
    placement_.calibrate(config.tiers[kFast].bytes / kTypicalEntryBytes);
    registry_.createDefault(config.policy, config.ttlMillis);
  }
  if (core_.settings.background) mover_.start();
  core_.region.admitOthers();
}

void Engine::refuseUnknownTenant() {
  throw Error("DROPPED", "This tenant was dropped. Call cache.tenant() to make it anew.");
}

[[gnu::noinline]] bool Engine::mayServe(OwnerId id, const Key& key, Sighting& found,
                                        uint64_t staleMicros) {
  const uint64_t now = os::nowMicros();
  found.isStale = found.deadline <= now;
  if (found.deadline + found.graceMicros > now) return found.deadline + staleMicros > now;
  if (const WriteLock lock{core_, 0}) writer_.findLive(tenantFor(id), key);
  return false;
}

[[gnu::noinline]] void Engine::recordMiss(Tenant& tenant, uint64_t hash) {
  tracker_.countMiss(tenant);
  if (core_.header.accountCount > 1) missTimer_.start(tenant, hash);
  if (!tenant.hasClasses) core_.sample(tenant, SampleKind::Read, hash);
  core_.forEachMember(tenant, [&](Tenant& member) {
    if (member.notes.history.lines() == 0) return;
    if (const WriteLock lock{core_, 0}) space_.eviction().learnFromMiss(member, hash);
  });
}

[[gnu::noinline]] void Engine::simulate(Tenant& tenant, uint64_t hash) {
  if (!tenant.notes.miniatures.wants(hash)) return;
  if (const WriteLock lock{core_, 0}) space_.eviction().simulate(tenant, hash);
}

// The slab may have changed hands since the entry was read.
Tenant& Engine::classOf(Tenant& head, const Entry& entry) const {
  [[maybe_unused]] const OptimisticScope optimistic;
  Tenant& owner = core_.ownerOf(entry.handle());
  return owner.head == head.id ? owner : head;
}

void Engine::checkLargeValue(OwnerId id, uint64_t bytes) {
  const auto require = [&](uint64_t limit, const char* reason) {
    if (bytes <= limit) return;
    throw Error("VALUE_TOO_LARGE",
                "A value of " + std::to_string(bytes) + " bytes or more is over the limit of " +
                    std::to_string(limit) + " (" + reason +
                    "). Split the value, or raise the limit.",
                Error::Kind::Range);
  };
  require(core_.largestValue(), "a quarter of the larger tier, at most 256 MiB");
  require(tenantFor(id).maxBytes, "the tenant's max");

  uint64_t reserved = 0;
  for (const Tenant& other : core_.accounts()) {
    if (!other.isHead() || other.id == id) continue;
    reserved += std::min(other.minBytes.get(), core_.familyBytes(other));
  }
  const uint64_t usable = (core_.usableBytes(kFast) + core_.usableBytes(kSlow)) / 16 * 15;
  if (reserved != 0)
    require(usable - std::min(usable, reserved), "what the other tenants' minimums leave");
}

OwnerId Engine::openTenant(std::string_view name, const TenantOptions& options) {
  if (const OwnerId known = options.changeNothing() ? registry_.lookUp(name) : 0) return known;
  WriteLock lock(core_);
  return registry_.open(name, options, lock);
}

void Engine::dropTenant(OwnerId id) {
  WriteLock lock(core_);
  if (core_.tenant(id).id == id && id != 0) registry_.drop(core_.tenant(id), lock);
  mover_.wake();
}

void Engine::resize(std::array<uint64_t, 2> capacities) {
  WriteLock lock(core_);
  for (const Tier tier : kTiers) {
    if (capacities[tier] == 0) capacities[tier] = core_.header.capacity[tier];
  }
  registry_.checkCapacities(capacities);
  resizer_.resize(capacities, lock);
  mover_.wake();
}

uint64_t Engine::deadlineFor(OwnerId id, double ttlMillis) const {
  return deadlineAfter(ttlMillis == kDefaultTtl ? tenantFor(id).ttlMillis.get() : ttlMillis);
}

void Engine::set(OwnerId id, const Key& key, Value value, double ttlMillis, float cost) {
  const uint64_t deadline = deadlineFor(id, ttlMillis);
  {
    const WriteLock lock(core_);
    checkValueSize(id, value.bytes.size());
    Tenant& tenant = tenantFor(id);
    tenant.notes.history.prefetchLine(core_.slabs, key.hash);
    writer_.store(tenant, key, writer_.findLive(tenant, key), value,
                  {deadline, cost, missTimer_.stop(key.hash)});
  }
  mover_.afterWrite(deadline);
}

std::optional<uint64_t> Engine::beginLoad(OwnerId id, const Key& key, double leaseMillis) {
  const WriteLock lock(core_);
  const Slot* slot = store_.find(tenantFor(id).id, key);
  if (slot != nullptr && core_.entry(Handle::fromWord(*slot)).deadline() > os::nowMicros())
    return std::nullopt;
  return core_.leases.acquire(id, key.bytes, key.hash, microsOf(leaseMillis));
}

void Engine::abandonLoad(const Key& key, uint64_t token) {
  const WriteLock lock(core_);
  core_.leases.release(key.hash, token);
}

void Engine::finishLoad(OwnerId id, const Key& key, uint64_t token, std::optional<Value> value,
                        LoadTimes times) {
  const WriteOptions options{.deadline = deadlineFor(id, times.ttlMillis),
                             .missMillis = static_cast<float>(times.loadMillis),
                             .graceMicros = microsOf(times.graceMillis)};
  missTimer_.stop(key.hash);
  {
    const WriteLock lock(core_);
    if (value) checkValueSize(id, value->bytes.size());
    Tenant& tenant = tenantFor(id);
    if (!core_.leases.stands(key.hash, token)) return;
    // A stale entry passes its history on.
    Slot* slot = store_.find(id, key);
    if (value) {
      writer_.store(tenant, key, slot, *value, options);
    } else {
      core_.noteWrite(tenant, key.hash);
      if (slot != nullptr) writer_.remove(*slot, key, Removal::Expired);
    }
  }
  mover_.afterWrite(options.deadline);
}

bool Engine::add(OwnerId id, const Key& key, Value value, double ttlMillis) {
  const uint64_t deadline = deadlineFor(id, ttlMillis);
  {
    const WriteLock lock(core_);
    checkValueSize(id, value.bytes.size());
    Tenant& tenant = tenantFor(id);
    tenant.noteLook();
    if (writer_.findLive(tenant, key) != nullptr) return false;
    writer_.store(tenant, key, nullptr, value, {deadline, 0, missTimer_.stop(key.hash)});
  }
  mover_.afterWrite(deadline);
  return true;
}

double Engine::increment(OwnerId id, const Key& key, double by, double ttlMillis) {
  WriteOptions options{deadlineFor(id, ttlMillis)};
  double number = 0;
  auto* numberBytes = reinterpret_cast<uint8_t*>(&number);
  {
    const WriteLock lock(core_);
    Tenant& tenant = tenantFor(id);
    Slot* slot = writer_.findLive(tenant, key);
    if (slot != nullptr) {
      const Entry entry = core_.entry(Handle::fromWord(*slot));
      if (entry.shape().valueType() != ValueType::Number) {
        throw Error("NOT_A_NUMBER",
                    "Cannot increment a value that is not a number. Set a number, or delete it.",
                    Error::Kind::Type);
      }
      readPayload(core_, entry, entry.shape().keyBytes, sizeof number, numberBytes);
      options = {entry.deadline(), entry.cost()};
    }
    number += by;
    writer_.store(tenant, key, slot, {ValueType::Number, {numberBytes, sizeof number}}, options);
  }
  mover_.afterWrite(options.deadline);
  return number;
}

bool Engine::remove(OwnerId id, const Key& key) {
  const WriteLock lock(core_);
  core_.noteWrite(tenantFor(id), key.hash);
  Slot* slot = writer_.findLive(tenantFor(id), key);
  if (slot != nullptr) writer_.remove(*slot, key, Removal::Deleted);
  return slot != nullptr;
}

uint64_t Engine::removeByPrefix(OwnerId id, Bytes prefix) {
  WriteLock lock(core_);
  const uint64_t removed = writer_.removeByPrefix(tenantFor(id), prefix, lock);
  mover_.wake();
  return removed;
}

void Engine::verify() {
  const WriteLock lock(core_);
  tiercache::verify(core_);
}

}  // namespace tiercache
