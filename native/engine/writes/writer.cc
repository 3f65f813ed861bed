#include "engine/writes/writer.h"

#include <cmath>

#include "engine/writes/miss_timer.h"

namespace tiercache {

Slot* Writer::findLive(const Tenant& tenant, const Key& key) {
  Slot* slot = store_.find(tenant.id, key);
  if (slot == nullptr) return nullptr;
  const uint64_t deadline = store_.deadlineOf(cache_.entry(Handle::fromWord(*slot)));
  if (deadline == kNoDeadline || deadline > cache_.expiryClockMicros()) return slot;
  remove(*slot, key, removalAt(deadline));
  return nullptr;
}

void Writer::remove(Slot& slot, const Key& key, Removal cause) {
  cache_.sample(cache_.poolOf(Handle::fromWord(slot)), SampleKind::Delete, key.hash);
  store_.remove(slot, cause);
}

// Returns the pool whose memory the entry takes. Each penalty class covers miss costs four times
// as high as the one before.
const Pool& Writer::poolFor(const Tenant& tenant, const Slot* existing,
                            const WriteOptions& options) const {
  constexpr float kCheapestMillis = 0.125F;
  if (!tenant.hasPenaltyClasses) return tenant;
  const float cost = options.cost != 0 ? options.cost : options.missMillis;
  if (cost == 0) return existing != nullptr ? cache_.poolOf(Handle::fromWord(*existing)) : tenant;
  const float step = std::ceil(std::log2(cost / kCheapestMillis) / 2);
  const Pool& pool = cache_.poolAt(
      tenant.classes[static_cast<size_t>(std::clamp<float>(step, 0, Tenant::kPenaltyClasses - 1))]);
  MissTimer::record(pool, shardPools_[pool], cost);
  return pool;
}

void Writer::stayWithinMax(const Tenant& tenant, const Key& key, uint64_t bytes) {
  for (;;) {
    const Quota quota = shardPools_.quota(&tenant);
    if (quota.used + bytes <= quota.grant) return;
    // A value that replaces one as large needs no more.
    const Slot* slot = store_.find(tenant.id, key);
    const uint64_t freed =
        slot == nullptr ? 0 : store_.bytesOf(cache_.entry(Handle::fromWord(*slot)));
    const uint64_t needed = quota.used + bytes - freed;
    if (needed <= quota.grant || !roomMaker_.makeRoomInMax(tenant, needed - quota.grant)) return;
  }
}

void Writer::countInsert(const Pool& pool) {
  // Enough for the samples that the ring holds to show each key several times.
  constexpr uint64_t kSamplesPerKey = 16;
  shardPools_.totals().inserts += 1;
  shardPools_[pool].inserts += 1;
  const uint64_t entries = std::max<uint64_t>(usage::rough(cache_, pool).entries, 1);
  const auto roughEntries = static_cast<uint32_t>(std::bit_floor(entries));
  if (roughEntries == pool.roughEntries) return;
  pool.roughEntries = roughEntries;
  if (cache_.model.isRunning) return;
  const uint64_t keys = std::max<uint64_t>(cache_.samples.capacity() / kSamplesPerKey, 1024);
  pool.sampledBelow = std::min(pool.sampledBelow.get(), Tenant::kSampleAll / roughEntries * keys);
}

EntryHeader Writer::headerFor(const Tenant& tenant, const Key& key, Value value,
                              const WriteOptions& options) const {
  const bool mayExpire = options.deadline != kNoDeadline || !value.tags.empty();
  const bool hasGrace = mayExpire && options.graceMicros != 0;
  EntryHeader header{.valueBytes = value.storedBytes(),
                     .keyBytes = key.bytes.size(),
                     .type = static_cast<uint64_t>(value.type),
                     .chained = 0,
                     .hasDeadline = options.deadline != kNoDeadline || hasGrace,
                     .hasGrace = hasGrace,
                     .hasScore = ruleOf(tenant.policy).rescore != nullptr,
                     .hasCost = options.cost != 0 || !value.tags.empty(),
                     .tenant = poolNumber(tenant.id)};
  header.chained = header.entryBytes() > cache_.classes.largestSlot();
  return header;
}

Slot& Writer::admit(const Pool& pool, const Key& key) {
  if (shardPools_[pool].policyState.isEnabled) roomMaker_.fitPolicyState(pool);
  if (cache_.adminState.limitsEntries()) roomMaker_.makeRoomInCount(pool);
  return roomMaker_.makeVacancy(pool, key.probe);
}

// What the new entry inherits from the one it replaces, or else from the history.
Writer::InitialState Writer::initialStateOf(Tracker& tracker, const Pool& pool, const Key& key,
                                            const Slot* existing, EntryHeader header, float cost) {
  const uint64_t now = context_.now = tracker.clock().tick(true, header.chained);
  const ShardPool& shardPool = shardPools_[pool];
  InitialState initial{.access = {.lastAccess = now}, .score = 0, .tier = kFast};
  if (existing == nullptr) {
    initial.tier = tracker.placement().admit(shardPools_.view(), pool, initial.access);
    eviction_.recall(pool, key.hash, initial.access);
    if (header.hasScore) {
      initial.score = Tracker::rescore(
          pool, ruleInputOf(pool, shardPool, header, initial.access, now, cost, 0), false);
    }
    return initial;
  }

  const Entry old = cache_.entry(Handle::fromWord(*existing));
  initial.access = cache_.access(old);
  if (header.hasScore) {
    const RuleInput input =
        ruleInputOf(pool, shardPool, header, initial.access, now, cost, scoreOf(cache_, old));
    initial.score = Tracker::rescore(pool, input, true);
  }
  const bool isHot =
      tracker.advance(shardPools_.view(), pool, initial.access, header, now, old.handle().tier());
  if (!isHot && !tracker.placement().writesAreFast()) initial.tier = old.handle().tier();
  return initial;
}

Handle Writer::findRecycledSlot(const Pool& pool, Handle old, EntryHeader header, Tier tier) {
  const Slab& slab = cache_.slabs[cache_.slabs.slabOf(old)];
  const bool isSameClass = old.tier() == tier && !cache_.compresses(tier) && slab.pool == pool.id &&
                           !header.chained && !cache_.entry(old).header().chained &&
                           store_.footprint(header, tier, pool).headClass == slab.sizeClass;
  return isSameClass ? store_.findRecycledSlot(old) : Handle();
}

// Making room may evict the old entry, which leaves its slot vacant, or move the whole segment.
Destination Writer::makeRoom(const Tenant& tenant, const Pool& pool, const Key& key,
                             NewEntry& entry, Tier tier, bool isKnownHot, Slot*& slot,
                             uint64_t nodeBytes) {
  const IndexView& index = shardPools_.view().index;
  const bool hasMax = tenant.maxBytes != UINT64_MAX;
  store_.freeRecycled();
  for (;; slot = store_.find(tenant.id, key)) {
    if (slot == nullptr) slot = &admit(pool, key);
    const uint32_t epoch = index.epoch();
    if (hasMax)
      stayWithinMax(tenant, key,
                    nodeBytes + slots_.bytesOf(store_.footprint(entry.headerIn(tier), tier, pool)));
    const Destination destination = roomMaker_.makeRoom(pool, entry, tier, isKnownHot);
    if (hasMax) stayWithinMax(tenant, key, nodeBytes + slots_.bytesOf(destination.footprint));
    if (index.epoch() == epoch &&
        (!hasMax || slots_.fits(destination.tier, pool.id, destination.footprint)))
      return destination;
  }
}

// Each eviction may change which nodes the write needs, so it plans again after every step.
[[gnu::noinline]] Destination Writer::makeRoomWithNodes(const Tenant& tenant, const Pool& pool,
                                                        const Key& key, NewEntry& entry, Tier tier,
                                                        bool isKnownHot, Slot*& slot, Bytes tags,
                                                        Tier& nodeTier) {
  if (slot == nullptr && tenant.isOrdered) {
    constexpr uint64_t kMask = KeyLeaves::kHashMask;
    if (const std::optional<Located> collision = store_.findByHash(key.hash & kMask, kMask))
      store_.remove(*collision->slot, Removal::Evicted);
  }
  const uint64_t nodes = countTags(tags) + (tenant.isOrdered ? 1 : 0);
  const Tier home = nodeTier = store_.secondaryIndex().homeTier();
  for (bool isExhausted = false;; slot = store_.find(tenant.id, key)) {
    const Destination destination = makeRoom(tenant, pool, key, entry, tier, isKnownHot, slot,
                                             nodes * SizeClasses::kNodeBytes.back());
    const SecondaryIndex::Need need = store_.secondaryIndex().plan(tenant, key, *slot == 0, tags);
    if (roomMaker_.fitsNodes(nodeTier, tenant, need, pool, destination)) return destination;
    // No write waits for demotions while the slow tier has room for its nodes.
    if (nodeTier == kFast && cache_.hasSlowTier() &&
        roomMaker_.fitsNodes(kSlow, tenant, need, pool, destination)) {
      nodeTier = kSlow;
      return destination;
    }
    if (isExhausted) {
      if (nodeTier != home || !cache_.hasSlowTier()) RoomMaker::refuseForLackOfRoom();
      nodeTier = otherTier(home);
    }
    isExhausted = !roomMaker_.freeTowardsSlab(nodeTier, &pool);
  }
}

void Writer::fill(const Entry& entry, const Key& key, Bytes tags, const InitialState& initial,
                  const WriteOptions& options) const {
  const EntryHeader header = entry.header();
  entry.accessWord().store(cache_.word(initial.access), std::memory_order_relaxed);
  if (header.hasScore)
    entry.scoreWord().store(wordOfScore(cache_, initial.score), std::memory_order_relaxed);
  if (header.hasDeadline) std::memcpy(entry.slot() + header.deadlineAt(), &options.deadline, 8);
  if (header.hasGrace) std::memcpy(entry.slot() + header.graceAt(), &options.graceMicros, 8);
  if (header.hasCost) {
    const CostField field(options.cost, !tags.empty());
    std::memcpy(entry.slot() + header.costAt(), &field, sizeof field);
  }
  if (header.hasSerial()) {
    const uint64_t serial = sets_ * kMaxShards + key.shard;
    std::memcpy(entry.slot() + header.serialAt(), &serial, sizeof serial);
  }
  writePayload(cache_, entry, 0, key.bytes);
  if (!tags.empty()) writeTags(cache_, entry, tags, sets_);
}

std::optional<Tier> Writer::store(Tracker& tracker, const Tenant& tenant, const Key& key,
                                  Slot* existing, Value value, const WriteOptions& options) {
  const EntryHeader header = headerFor(tenant, key, value, options);
  if (options.missMillis != 0) MissTimer::record(tenant, shardPools_[tenant], options.missMillis);
  const Pool& pool = poolFor(tenant, existing, options);
  InitialState initial = initialStateOf(tracker, pool, key, existing, header, options.cost);
  if (const RestoredState* restored = options.restored) {
    initial.access.lastAccess -= restored->age;
    initial.access.hits = restored->hits;
    tracker.placement().restoreHeat(initial.access, restored->hits);
    initial.tier = restored->tier;
  }
  if (pool.policy == PolicyKind::Dlru) eviction_.simulate(pool, key.hash);

  // A tenant with a `max` does not recycle slots, since the kept slot would count against it.
  const Handle old = existing != nullptr ? Handle::fromWord(*existing) : Handle();
  const bool involvesTags = !value.tags.empty() || (old && cache_.entry(old).hasTags());
  const bool mayRecycle =
      old && tenant.maxBytes == UINT64_MAX &&
      (!involvesTags || store_.secondaryIndex().hasTags(cache_.entry(old), value.tags));
  const Handle recycled = mayRecycle ? findRecycledSlot(pool, old, header, initial.tier) : Handle();
  NewEntry fresh(cache_, store_.compressor(), tenant, header, value.bytes, compressed_);
  Slot* slot = existing;
  const bool changesTrees = !recycled && (tenant.isOrdered || involvesTags);
  const bool isKnownHot = options.restored != nullptr;
  Tier nodeTier = kFast;
  Destination destination{initial.tier, {}};
  if (recycled) {
    destination.footprint.headClass = cache_.slabs[cache_.slabs.slabOf(old)].sizeClass;
  } else if (changesTrees) {
    destination = makeRoomWithNodes(tenant, pool, key, fresh, initial.tier, isKnownHot, slot,
                                    value.tags, nodeTier);
  } else {
    destination = makeRoom(tenant, pool, key, fresh, initial.tier, isKnownHot, slot);
  }

  const bool isNew = *slot == 0;
  if (options.restored == nullptr || !options.restored->isFromDump)
    invalidateInFlight(tenant, key.hash);
  if (isNew) {
    CommonPrefix& prefix = shardPools_[tenant].keyPrefix;
    shardPools_[tenant].keys == 0 ? prefix.restart(key.bytes) : prefix.add(key.bytes);
    eviction_.recordInsert(pool, key.hash, header, initial.access);
  }
  const Entry entry = recycled ? store_.begin(recycled, header)
                               : store_.allocate(destination.tier, pool.id, destination.footprint,
                                                 fresh.headerIn(destination.tier), key.hash);
  // Counted before the entry is seen, so that no death lets two writes have one serial.
  sets_ += 1;
  fill(entry, key, value.tags, initial, options);
  fresh.writeValue(entry);
  if (changesTrees)
    store_.secondaryIndex().beforePublishing(tenant, key, Handle::fromWord(*slot), value.tags,
                                             nodeTier);
  recycled ? store_.publishRecycled(*slot, key.probe.fingerprint, entry)
           : store_.publish(*slot, key.probe.fingerprint, entry);
  if (changesTrees) store_.secondaryIndex().afterPublishing(tenant, key, isNew, nodeTier);
  if (!recycled) slots_.publishNextSlot(destination.tier, pool.id, destination.footprint.headClass);

  newestHash_ = key.hash;
  if (isNew) countInsert(pool);
  // A miss is not sampled when it happens, because its penalty class is not known yet. The insert
  // is sampled as a read in its place.
  const bool standsForMiss = tenant.hasPenaltyClasses && existing == nullptr;
  uint64_t plainBytes = slots_.bytesOf(destination.footprint);
  if (cache_.compresses(kSlow)) [[unlikely]] {
    plainBytes +=
        header.valueBytes - std::min<uint64_t>(header.valueBytes, entry.header().valueBytes);
    store_.compressor().noteWrite(tenant, value.bytes.size());
  }
  cache_.sample(pool, standsForMiss ? SampleKind::Read : SampleKind::Write, key.hash, plainBytes);
  return recycled ? std::nullopt : std::optional(destination.tier);
}

}  // namespace tiercache
