#include "engine/engine.h"

#include <cmath>

#include "engine/verify.h"
#include "os/error.h"

namespace tiercache {

Engine::Engine(const Config& config)
    : core_(Region(config)),
      records_(core_),
      placement_(core_),
      space_(core_, records_, placement_),
      tracker_(core_, placement_),
      reader_(core_),
      writer_(core_, records_, space_, placement_, tracker_),
      mover_(core_, space_) {
  constexpr uint64_t kTypicalEntryBytes = 256;
  core_.index.initialize(core_.slabs.acquire(kFast, SlabUse::Index, 0));
  placement_.calibrate(config.tiers[kFast].bytes / kTypicalEntryBytes);
  Tenant& tenant = core_.tenant(kDefaultTenant);
  space_.eviction().setPolicy(tenant, config.policy);
  tenant.ttlMillis = config.ttlMillis;
  tenant.id = kDefaultTenant;
  core_.header.tenantRecords = 1;
  if (config.background) mover_.start();
}

void Engine::refuseUnknownTenant() {
  throw Error("DROPPED", "This tenant was dropped. Call cache.tenant() to make it anew.");
}

void Engine::simulate(Tenant& tenant, uint64_t hash) {
  if (!tenant.notes.miniatures.wants(hash)) return;
  if (const WriteLock lock{core_, 0}) space_.eviction().simulate(tenant, hash);
}

void Engine::checkValueSize(OwnerId id, uint64_t bytes) {
  tenantFor(id);
  const auto& capacity = core_.header.capacity;
  const uint64_t limit = std::min<uint64_t>(
      std::max(capacity[kFast].get(), capacity[kSlow].get()) / 4, kMaxValueBytes);
  if (bytes <= limit) return;
  throw Error("VALUE_TOO_LARGE",
              "A value of " + std::to_string(bytes) + " bytes or more is over the limit of " +
                  std::to_string(limit) + " (a quarter of the larger tier, at most 256 MiB). " +
                  "Split the value, or make the cache larger.",
              Error::Kind::Range);
}

uint64_t Engine::deadlineFor(OwnerId id, double ttlMillis) const {
  if (ttlMillis == kDefaultTtl) ttlMillis = tenantFor(id).ttlMillis;
  const double micros = std::ceil(ttlMillis * 1000);
  if (!(micros > 0 && micros < 0x1p63)) return kNoDeadline;
  return os::nowMicros() + static_cast<uint64_t>(micros);
}

void Engine::set(OwnerId id, const Key& key, Value value, double ttlMillis, float cost) {
  const uint64_t deadline = deadlineFor(id, ttlMillis);
  {
    const WriteLock lock(core_);
    checkValueSize(id, value.bytes.size());
    Tenant& tenant = tenantFor(id);
    tenant.notes.history.prefetchLine(core_.slabs, key.hash);
    writer_.store(tenant, key, writer_.findLive(tenant, key), value, {deadline, cost});
  }
  mover_.afterWrite(deadline);
}

bool Engine::add(OwnerId id, const Key& key, Value value, double ttlMillis) {
  const uint64_t deadline = deadlineFor(id, ttlMillis);
  {
    const WriteLock lock(core_);
    checkValueSize(id, value.bytes.size());
    Tenant& tenant = tenantFor(id);
    if (writer_.findLive(tenant, key) != nullptr) return false;
    writer_.store(tenant, key, nullptr, value, {deadline});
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
  Slot* slot = writer_.findLive(tenantFor(id), key);
  if (slot != nullptr) records_.remove(*slot, Removal::Deleted);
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
