// The cache, as the binding sees it. docs/internals/architecture.md explains the design.
#pragma once

#include "engine/entries/cas_token.h"
#include "engine/mover/mover.h"
#include "engine/reads/range_scan.h"
#include "engine/snapshot/restorer.h"
#include "engine/stats.h"
#include "engine/tenancy/bounds.h"
#include "engine/tenancy/dumps.h"
#include "engine/tenancy/model_port.h"
#include "engine/tenancy/reconfigurer.h"
#include "engine/writes/lookahead.h"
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
  explicit Engine(const CacheConfig& config) : Engine(Region(config), config) {}

  // `config` matters only for a new region, but without `background` this handle has no mover.
  Engine(Region region, const CacheConfig& config);

  Region& region() { return region_; }
  const CacheView& cache() const { return cache_; }
  Shards& shards() { return shards_; }

  // Unlike the Engine, a ModelPort may be used on any thread.
  ModelPort modelPort() { return {shards_, region_}; }

  Key key(PoolId tenant, Bytes bytes) const { return cache_.key(tenant, bytes); }

  // Starts loading what a write of the key will need.
  void prepareWrite(PoolId tenant, const Key& key) { lookahead_.begin(tenant, key); }

  // `sink` is as for Reader::read. An entry that is kept past its deadline is found, as stale, for
  // up to `staleMicros`.
  template <typename Sink>
  std::optional<FoundEntry> get(PoolId id, const Key& key, Sink& sink, uint64_t staleMicros = 0) {
    const Tenant& tenant = tenantFor(id);
    std::optional<FoundEntry> found = peek(id, key, sink, staleMicros);
    if (!found) {
      recordMiss(tenant, key);
      return found;
    }
    const Pool& pool = poolOf(found->entry, tenant);
    if (tracker_.recordHit(cache_.shards[key.shard], pool, *found))
      mover_.requestPromotion(key, now());
    if (pool.policy == PolicyKind::Dlru) simulate(pool, key);
    cache_.sample(pool, SampleKind::Read, key.hash, found->plainBytes());
    return found;
  }

  // Reads as `get` does, but counts no hit or miss and leaves the entry's recency alone.
  template <typename Sink>
  std::optional<FoundEntry> peek(PoolId id, const Key& key, Sink& sink, uint64_t staleMicros = 0) {
    tenantFor(id).noteRequest();
    std::optional<FoundEntry> found = reader_.read(id, key, sink);
    if (found && found->deadline != kNoDeadline && !mayServe(id, key, *found, staleMicros))
      found.reset();
    return found;
  }

  // The pool that an entry of the tenant is charged to.
  const Pool& poolOf(const Entry& entry, const Tenant& tenant) const {
    return tenant.hasPenaltyClasses ? penaltyPoolOf(tenant, entry) : tenant;
  }

  const Tracker& tracker() const { return tracker_; }

  // Does for each what `get` does besides reading and counting, though the entries may show it only
  // after `deliverHits`. It is safe on any bytes.
  void replayHits(std::span<const LoggedHit> hits);
  void deliverHits();

  // The requests between an entry's last three accesses, of which `seen` was the last.
  uint64_t lastTwoIntervals(const FoundEntry& seen) {
    const Access access = cache_.access(seen.accessWord);
    if (!access.hasInterval()) return UINT64_MAX;
    return access.age(now()) + static_cast<uint64_t>(fromShortCount(access.interval));
  }

  // Asks for the key's lease. Returns nothing if the key has a fresh value by now. With `forces`,
  // it takes a new lease whatever the key has, and earlier loads can no longer store.
  std::optional<Leases::Answer> beginLoad(PoolId id, const Key& key, double leaseMillis,
                                          Bytes tags = {}, std::optional<uint64_t> awaited = {},
                                          bool forces = false);
  void abandonLoad(const Key& key, uint64_t token);
  bool isLeaseValid(PoolId id, const Key& key, uint64_t token, Bytes tags = {}) const {
    return cache_.shards[key.shard].leases.isValid(key.hash, token) &&
           !tagsChangedDuringLoad(id, key, tags);
  }

  // Gives up this thread's leases as it ends, since not every system lets other threads detect
  // that.
  void orphanLoads();

  // Does nothing unless the lease is valid, and none of the value's tags has changed since it
  // began. Without a value, it removes the old one and leaves the lease for `abandonLoad`, since
  // other loads may share it.
  void finishLoad(PoolId id, const Key& key, uint64_t token, std::optional<Value> value,
                  LoadTimes times);

  // Stores the value unless one of its tags has changed after `since`, by the TagLog's clock.
  bool setUnlessChanged(PoolId id, const Key& key, Value value, LoadTimes times, uint64_t since);

  void set(PoolId id, const Key& key, Value value, double ttlMillis = kDefaultTtl, float cost = 0);
  bool add(PoolId id, const Key& key, Value value, double ttlMillis = kDefaultTtl);
  double increment(PoolId id, const Key& key, double by, double ttlMillis = kDefaultTtl);
  bool touch(PoolId id, const Key& key, double ttlMillis = kDefaultTtl);

  // Adds exactly, in the forms of entries/integers.h, and counts as a read too. Returns nothing,
  // and leaves the value, if that is no such integer or the sum would overflow.
  std::optional<int64_t> addInteger(PoolId id, const Key& key, int64_t by);

  // Returns the CAS token of a value that a read found and copied, for `replaceIf`.
  CasToken casTokenOf(const FoundEntry& seen, Bytes value) const;

  // Stores the value, or with none deletes the key, if the key still has what was read. The entry
  // keeps its tags, and with `kDefaultTtl` its deadline.
  bool replaceIf(PoolId id, const Key& key, CasToken expected, std::optional<Value> value,
                 double ttlMillis = kDefaultTtl);

  bool remove(PoolId id, const Key& key);
  uint64_t removeByPrefix(PoolId id, Bytes prefix, bool countsExactly = true);
  void removeByTags(PoolId id, Bytes tags);
  void expireByTags(PoolId id, Bytes tags);

  uint32_t scanKeys(PoolId id, Bytes prefix, uint32_t cursor,
                    const std::function<void(Bytes)>& visit) {
    tenantFor(id).noteRequest();
    return reader_.scanKeys(id, prefix, cursor, visit);
  }

  // The shards are not read at one moment, so an entry and the one it made room for may both be
  // seen.
  uint64_t size(PoolId id) const {
    return std::min(usage::total(cache_, tenantFor(id), &ShardPool::keys),
                    cache_.adminState.maxEntries.get());
  }

  PoolId openTenant(std::string_view name, const TenantOptions& options);

  // Zero if there is none. Takes no lock.
  PoolId findTenant(std::string_view name) const { return registry_.lookUp(name); }

  // The default tenant is only emptied.
  void dropTenant(PoolId id);

  // Zero leaves a tier as it is.
  void resize(std::array<uint64_t, 2> capacities);

  // As Reconfigurer::reconfigure.
  bool reconfigure(uint32_t basis, const Reconfiguration& change, std::string_view description);

  // Applies what a dead holder decided, unless that means waiting for a lock.
  void finishReconfiguration();

  // ---- Snapshots, and dumps of idle tenants.
  const Reader& reader() const { return reader_; }
  Restorer& restorer() { return restorer_; }
  Dumps& dumps() { return dumps_; }

  // Throws for a tenant that was dropped.
  const Tenant& tenantFor(PoolId id) const {
    const Tenant& tenant = cache_.poolAt(id);
    if (tenant.id != id || id == 0 || tenant.isDropping) refuseUnknownTenant();
    return tenant;
  }

  // Throws if the tenant cannot take a value this long.
  void checkValueSize(PoolId id, uint64_t bytes) const {
    constexpr uint64_t kAlwaysFits = 64 << 10;
    const Tenant& tenant = tenantFor(id);
    if (bytes > std::min(kAlwaysFits, tenant.maxBytes.get()))
      checkLargeValue(cache_, tenant, bytes);
  }

  Stats stats() { return collectStats(shards_); }
  void maintain() {
    deliverHits();
    mover_.runToCompletion(now());
  }
  void verify();

  // For a cache with its own clock.
  void setClock(double millis);

 private:
  uint64_t now() { return tracker_.clock().now(); }

  // Calls `change(shard, tenant)` with the key's shard locked, perhaps more than once.
  template <typename Change>
  auto change(PoolId id, const Key& key, Change&& change) {
    if (!backlog_.isEmpty() && backlog_.isDueBeforeWrite(cache_.poolAt(id))) deliverHits();
    return changeShard(shards_, key.shard, now(),
                       [&](Shard& shard) { return change(shard, tenantFor(id)); });
  }

  bool tagsChangedDuringLoad(PoolId id, const Key& key, Bytes tags) const;
  const Pool& penaltyPoolOf(const Tenant& tenant, const Entry& entry) const;
  [[noreturn]] static void refuseUnknownTenant();
  bool mayServe(PoolId id, const Key& key, FoundEntry& found, uint64_t staleMicros);
  void recordMiss(const Tenant& tenant, const Key& key);
  void simulate(const Pool& pool, const Key& key);
  uint64_t deadlineFor(PoolId id, double ttlMillis) const;
  WriteOptions optionsFor(PoolId id, LoadTimes times) const;

  Region region_;
  const CacheView cache_;
  Pages pages_;
  Placement placement_;
  Shards shards_;
  Tracker tracker_;
  HitBacklog backlog_{cache_};
  Lookahead lookahead_;
  Reader reader_;
  Resizer resizer_;
  TenantRegistry registry_;
  Reconfigurer reconfigurer_{cache_, region_, resizer_, registry_};
  DictionaryTrainer trainer_;
  MissTimer missTimer_;
  Mover mover_;  // Declared after all that its thread uses, so that it is destroyed first.
  Restorer restorer_;
  Dumps dumps_;
};

}  // namespace tiercache
