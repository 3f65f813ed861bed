// The cache, as the binding sees it. docs/architecture.md explains the design.
#pragma once

#include "engine/mover/mover.h"
#include "engine/reads/reader.h"
#include "engine/snapshot/restorer.h"
#include "engine/stats.h"
#include "engine/tenancy/dumps.h"
#include "engine/tenancy/registry.h"
#include "engine/writes/miss_timer.h"

namespace tiercache {

// Stands for the tenant's own lifetime where a TTL is asked for. Zero means no expiry.
inline constexpr double kDefaultTtl = -1;

struct LoadTimes {
  double ttlMillis;
  double graceMillis;
  double loadMillis;
};

// One thread's handle on a cache. A method that throws has changed nothing.
class Engine {
 public:
  explicit Engine(const Config& config) : Engine(Region(config), config) {}

  // `config` matters only for a new region.
  Engine(Region region, const Config& config);

  Core& core() { return core_; }

  Key key(OwnerId tenant, Bytes bytes) const { return core_.key(tenant, bytes); }

  // `sink` is as for Reader::read. An entry that is kept past its deadline is found, as stale, for
  // up to `staleMicros`.
  template <typename Sink>
  std::optional<Sighting> get(OwnerId id, const Key& key, Sink& sink, uint64_t staleMicros = 0) {
    Tenant& tenant = tenantFor(id);
    std::optional<Sighting> found = peek(id, key, sink, staleMicros);
    if (!found) {
      recordMiss(tenant, key.hash);
      return found;
    }
    Tenant& owner = tenant.hasClasses ? classOf(tenant, found->entry) : tenant;
    if (tracker_.recordHit(owner, *found)) mover_.requestPromotion(key.hash);
    if (owner.policy == PolicyKind::Dlru) simulate(owner, key.hash);
    core_.sample(owner, SampleKind::Read, key.hash, found->entry.shape().entryBytes());
    return found;
  }

  // Counts as no access.
  template <typename Sink>
  std::optional<Sighting> peek(OwnerId id, const Key& key, Sink& sink, uint64_t staleMicros = 0) {
    tenantFor(id).noteLook();
    std::optional<Sighting> found = reader_.read(id, key, sink);
    if (found && found->deadline != kNoDeadline && !mayServe(id, key, *found, staleMicros))
      found.reset();
    return found;
  }

  // A token, one of the two constants of Leases, or null if the key has a fresh value by now.
  std::optional<uint64_t> beginLoad(OwnerId id, const Key& key, double leaseMillis);
  void abandonLoad(const Key& key, uint64_t token);

  // Does nothing unless the lease stands. Without a value, it removes the old one.
  void finishLoad(OwnerId id, const Key& key, uint64_t token, std::optional<Value> value,
                  LoadTimes times);

  void set(OwnerId id, const Key& key, Value value, double ttlMillis = kDefaultTtl, float cost = 0);
  bool add(OwnerId id, const Key& key, Value value, double ttlMillis = kDefaultTtl);
  double increment(OwnerId id, const Key& key, double by, double ttlMillis = kDefaultTtl);
  bool remove(OwnerId id, const Key& key);
  uint64_t removeByPrefix(OwnerId id, Bytes prefix);

  uint32_t scanKeys(OwnerId id, Bytes prefix, uint32_t cursor,
                    const std::function<void(Bytes)>& visit) {
    tenantFor(id).noteLook();
    return size(id) == 0 ? 0 : reader_.scanKeys(id, prefix, cursor, visit);
  }

  uint64_t size(OwnerId id) { return core_.familyEntries(tenantFor(id)); }

  OwnerId openTenant(std::string_view name, const TenantOptions& options);
  void dropTenant(OwnerId id);

  // Zero leaves a tier as it is.
  void resize(std::array<uint64_t, 2> capacities);

  // ---- Snapshots, and dumps of idle tenants.
  const Reader& reader() const { return reader_; }
  Restorer& restorer() { return restorer_; }
  Dumps& dumps() { return dumps_; }

  // Throws for a tenant that was dropped.
  Tenant& tenantFor(OwnerId id) const {
    Tenant& tenant = core_.tenant(id);
    if (tenant.id != id || id == 0 || tenant.isDropping) refuseUnknownTenant();
    return tenant;
  }

  // Throws if the tenant cannot take a value this long.
  void checkValueSize(OwnerId id, uint64_t bytes) {
    constexpr uint64_t kAlwaysFits = 64 << 10;
    if (bytes > std::min(kAlwaysFits, tenantFor(id).maxBytes.get())) checkLargeValue(id, bytes);
  }

  Stats stats() { return collectStats(core_); }
  void maintain() { mover_.runToCompletion(); }
  void verify();

 private:
  Tenant& classOf(Tenant& head, const Entry& entry) const;
  [[noreturn]] static void refuseUnknownTenant();
  void checkLargeValue(OwnerId id, uint64_t bytes);
  bool mayServe(OwnerId id, const Key& key, Sighting& found, uint64_t staleMicros);
  void recordMiss(Tenant& tenant, uint64_t hash);
  void simulate(Tenant& tenant, uint64_t hash);
  uint64_t deadlineFor(OwnerId id, double ttlMillis) const;

  Core core_;
  EntryStore store_;
  Placement placement_;
  Space space_;
  Tracker tracker_;
  Reader reader_;
  Writer writer_;
  Resizer resizer_;
  Registry registry_;
  MissTimer missTimer_;
  Mover mover_;  // After all that its thread uses, so that it ends first.
  Restorer restorer_;
  Dumps dumps_;
};

}  // namespace tiercache
