#pragma once

#include "engine/entries/access.h"
#include "engine/entries/codecs.h"
#include "engine/entries/entry.h"
#include "engine/region/region.h"
#include "os/clock.h"

namespace tiercache {

// A key of one tenant, hashed.
struct Key {
  Bytes bytes;
  uint64_t hash;
  Probe probe;
  ShardId shard;
};

// What anyone may see of a shard without its lock.
struct ShardView {
  ShardView(const Region& region, const SlabMap& slabs, ShardId shard)
      : state(region.shardState(shard)),
        index(slabs, state.index, region.directory(shard), region.header().settings.shardCount),
        shardPools(region.shardPools(shard)),
        pools{region.slotsView(shard, kFast).pools, region.slotsView(shard, kSlow).pools},
        deadlines{region.slotsView(shard, kFast).slabList.deadlines,
                  region.slotsView(shard, kSlow).slabList.deadlines},
        leases(region.leases(shard)),
        tombstones(region.tombstones(shard)) {}

  const ShardPool& shardPool(const Pool& pool) const { return shardPools[pool.number()]; }
  const PoolSlots& slotsOf(Tier tier, PoolId id) const { return pools[tier][poolNumber(id)]; }

  uint64_t garbageBytes() const {
    return state.slots[kFast].garbageBytes + state.slots[kSlow].garbageBytes;
  }

  // Nothing expires before this.
  uint64_t earliest() const {
    return std::min(deadlines[kFast].earliest(), deadlines[kSlow].earliest());
  }

  const ShardState& state;
  const IndexView index;
  const ShardPool* const shardPools;
  const std::array<const PoolSlots*, 2> pools;
  const std::array<DeadlineTree, 2> deadlines;
  const Leases leases;
  const Tombstones& tombstones;
};

// One Engine's view of the cache, which all of its parts share and may use without a lock. It lies
// in the process's own memory, and refers into the Region.
//
// State that the admin lock or a shard's lock guards is for reading only here: AdminLock and
// ShardLock give the references to write through. What may be written without those locks is
// `unlocked`, `filters`, `samples`, mutable fields, and `tagLog` and `deletions`, which have locks
// of their own. Slabs and dictionaries are not const, and their own headers give their rules.
struct CacheView {
  explicit CacheView(const Region& region)
      : settings(region.header().settings),
        adminState(region.header().adminState),
        unlocked(region.header().unlocked),
        model(region.header().model),
        poolTable(region.poolTable()),
        filters(region.filters()),
        tagLog(region.tagLog()),
        deletions(region.header().deletions),
        slabs(settings.slabBytes, {region.tierView(kFast), region.tierView(kSlow)},
              settings.emulatedNanos),
        samples(region.sampleRing()),
        classes(settings.slabBytes),
        dictionaries(region.dictionaries()) {
    shards.reserve(settings.shardCount);
    for (ShardId shard = 0; shard < settings.shardCount; shard++)
      shards.emplace_back(region, slabs, shard);
  }
  CacheView(const CacheView&) = delete;

  bool hasSlowTier() const { return settings.maxSlabs[kSlow] != 0; }
  // It takes no branch on the tier, which a cache that does not compress would mispredict.
  bool compresses(Tier tier) const { return tier * settings.dictionaryBytes != 0; }
  bool isSharded() const { return settings.shardCount > 1; }
  uint64_t publishedNow() const { return unlocked.requestClock.load(std::memory_order_relaxed); }

  // The time that deadlines go by.
  uint64_t expiryClockMicros() const {
    return settings.hasOwnClock ? unlocked.ownClock.get() : os::nowMicros();
  }

  const Pool& poolAt(PoolId id) const { return poolTable[poolNumber(id)]; }
  const Pool& poolOf(Handle handle) const { return poolAt(slabs[slabs.slabOf(handle)].pool); }
  std::span<const Pool> pools() const { return {poolTable, adminState.poolCount}; }
  WriteFilter& filterOf(PoolId id) const { return filters[poolNumber(id)]; }

  std::span<const ShardView> shardsOf(const Pool& pool) const {
    const std::span<const ShardView> rest = std::span(shards).subspan(pool.firstShard);
    return rest.first(std::min<size_t>(pool.shardCount, rest.size()));
  }

  // Visits the tenant's first pool, then those of its penalty classes.
  template <typename Visit>
  void forEachPool(const Tenant& tenant, Visit&& visit) const {
    visit(tenant);
    if (!tenant.hasPenaltyClasses) return;
    for (const PoolId id : tenant.classes) visit(poolAt(id));
  }

  Entry entry(Handle handle) const { return {handle, slabs.address(handle)}; }
  Piece& piece(Handle handle) const { return *reinterpret_cast<Piece*>(slabs.address(handle)); }

  // Whether the entry was cleared, and only waits to be collected.
  bool isGarbage(const ShardView& shard, Handle handle) const {
    if (!shard.index.mayHoldGarbage()) [[likely]]
      return false;
    const Slab& slab = slabs[slabs.slabOf(handle)];
    return slab.clearEpoch != shard.slotsOf(handle.tier(), slab.pool).clearEpoch;
  }

  void sample(const Pool& pool, SampleKind kind, uint64_t hash, uint64_t bytes = 0) const {
    if (sampleHash(hash) < std::max(pool.sampledBelow.get(), unlocked.recordedBelow.get()))
      samples.push(pool.number(), kind, hash, bytes);
  }

  uint64_t hashOf(PoolId tenantId, Bytes key) const {
    return hashBytes(key, settings.hashSeed + tenantId * kGoldenRatio);
  }

  // The shard is chosen from a product of the whole hash, because each range of the hash's own bits
  // already chooses something else.
  Key key(PoolId tenantId, Bytes bytes, uint64_t hash) const {
    const Pool& pool = poolAt(tenantId);
    const uint64_t offset = (hash * kGoldenRatio >> 32) * pool.shardCount >> 32;
    // While a pool is being reused, `firstShard` and `shardCount` may belong to different
    // pools, so the result is clamped. The call is refused later, as its tenant was dropped.
    const auto shard = std::min<ShardId>(pool.firstShard + offset, settings.shardCount - 1);
    return {bytes, hash, shards.front().index.probe(hash), shard};
  }
  Key key(PoolId tenantId, Bytes bytes) const {
    return key(tenantId, bytes, hashOf(tenantId, bytes));
  }

  // Access words are stored XORed with a secret salt. A reader updates one by compare-and-swap with
  // no lock, and by then the slot may have been reused for a user's data. The salt makes the chance
  // that such data compares equal 2^-64.
  Access access(uint64_t word) const { return Access::unpack(word ^ settings.salt); }
  Access access(const Entry& stored) const {
    return access(stored.accessWord().load(std::memory_order_relaxed));
  }
  uint64_t word(const Access& of) const { return of.pack() ^ settings.salt; }

  // Starts loading a typical entry whole, before its header has told its length.
  void prefetchEntry(Handle handle) const {
    constexpr size_t kLines = 6;
    const uint8_t* slot = slabs.address(handle);
    for (size_t line = 0; line < kLines; line++) prefetchOnce(slot + line * kCacheLine);
  }

  uint64_t largestValue() const {
    return std::min<uint64_t>(
        std::max(adminState.capacity[kFast].get(), adminState.capacity[kSlow].get()) / 4,
        kMaxValueBytes);
  }

  // What the tier's slabs can hold besides the index and the policies' state.
  uint64_t usableBytes(Tier tier) const {
    const TierSlabs& state = slabs.state(tier);
    const uint32_t limit = state.limit;
    const uint32_t overhead = state.overhead.load(std::memory_order_relaxed);
    return uint64_t{limit - std::min(limit, overhead)} * settings.slabBytes;
  }
  uint64_t usableBytes() const { return usableBytes(kFast) + usableBytes(kSlow); }

  bool dividesFastTier() const { return adminState.hasFastBudgets && enforcesFastBudgets(); }

  // The `auto` placement already gives the fast tier to the warmest entries of any tenant, and
  // adapts sooner than a miss-ratio curve does. So under `auto`, learned fast-tier budgets only
  // bias the competition between tenants. Under other placements they are enforced.
  bool enforcesFastBudgets() const {
    return adminState.sharesEqually || settings.placement != PlacementKind::Auto;
  }

  // Returns the pool's share of the fast tier. It applies only if `dividesFastTier()`.
  uint64_t fastShareOf(const Pool& pool) const {
    const uint64_t budget = pool.fastBudget;
    return budget != 0 ? budget : usableBytes(kFast) / std::max<uint64_t>(adminState.poolCount, 1);
  }

  const FixedSettings settings;  // A copy.
  const AdminState& adminState;
  UnlockedState& unlocked;
  const ModelState& model;
  const Pool* const poolTable;  // Indexed by pool number.
  WriteFilter* const filters;
  TagLog& tagLog;
  Deletions& deletions;
  const SlabMap slabs;
  std::vector<ShardView> shards;
  const SampleRing samples;
  const SizeClasses classes;
  const Dictionaries dictionaries;
  mutable Codecs codecs;
};

}  // namespace tiercache
