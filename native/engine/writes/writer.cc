#include "engine/writes/writer.h"

#include "engine/writes/miss_timer.h"

namespace tiercache {

Slot* Writer::findLive(const Tenant& tenant, const Key& key) {
  Slot* slot = store_.find(tenant.id, key);
  if (slot == nullptr) return nullptr;
  const uint64_t deadline = core_.entry(Handle::fromWord(*slot)).deadline();
  if (deadline == kNoDeadline || deadline > os::nowMicros()) return slot;
  remove(*slot, key, Removal::Expired);
  return nullptr;
}

void Writer::remove(Slot& slot, const Key& key, Removal cause) {
  core_.sample(core_.ownerOf(Handle::fromWord(slot)), SampleKind::Delete, key.hash);
  store_.remove(slot, cause);
}

// The account whose memory an entry takes. Each penalty class is four times as dear as the last.
Tenant& Writer::ownerFor(Tenant& head, const Slot* existing, WriteOptions options) const {
  constexpr float kCheapestMillis = 0.125F;
  if (!head.hasClasses) return head;
  const float cost = options.cost != 0 ? options.cost : options.missMillis;
  if (cost == 0) return existing != nullptr ? core_.ownerOf(Handle::fromWord(*existing)) : head;
  const float step = std::ceil(std::log2(cost / kCheapestMillis) / 2);
  Tenant& owner = core_.tenant(
      head.classes[static_cast<size_t>(std::clamp<float>(step, 0, Tenant::kPenaltyClasses - 1))]);
  MissTimer::record(owner, cost);
  return owner;
}

void Writer::stayWithinMax(Tenant& head, const Key& key, uint64_t bytes) {
  while (core_.familyBytes(head) + bytes > head.maxBytes) {
    // A value that replaces one as large needs no more.
    const Slot* slot = store_.find(head.id, key);
    const uint64_t freed =
        slot == nullptr ? 0 : store_.bytesOf(core_.entry(Handle::fromWord(*slot)));
    if (core_.familyBytes(head) + bytes - freed <= head.maxBytes) return;
    if (!space_.expiry().reclaim() && !space_.evictWithin(head)) return;
  }
}

void Writer::countInsert(Tenant& owner) {
  // Enough for the samples that the ring holds to show each key several times.
  constexpr uint64_t kSamplesPerKey = 16;
  core_.header.totals.inserts += 1;
  owner.inserts += 1;
  const auto roughEntries = static_cast<uint32_t>(std::bit_floor(owner.entryCount()));
  if (roughEntries == owner.roughEntries) return;
  owner.roughEntries = roughEntries;
  if (core_.header.model.isRunning) return;
  const uint64_t keys = std::max<uint64_t>(core_.samples.capacity() / kSamplesPerKey, 1024);
  owner.sampledBelow = std::min(owner.sampledBelow.get(), Tenant::kSampleAll / roughEntries * keys);
}

Shape Writer::shapeOf(const Tenant& tenant, const Key& key, Value value,
                      WriteOptions options) const {
  Shape shape{.valueBytes = value.bytes.size(),
              .keyBytes = key.bytes.size(),
              .type = static_cast<uint64_t>(value.type),
              .chained = 0,
              .hasDeadline = options.deadline != kNoDeadline,
              .hasGrace = options.deadline != kNoDeadline && options.graceMicros != 0,
              .hasScore = ruleOf(tenant.policy).rescore != nullptr,
              .hasCost = options.cost != 0,
              .tenant = ownerNumber(tenant.id)};
  shape.chained = shape.entryBytes() > core_.pools.classes().largestSlot();
  return shape;
}

Slot& Writer::admit(Tenant& tenant, const Key& key) {
  if (tenant.notes.areWanted) space_.fitNotes(tenant);
  while (core_.header.totals.entryCount() >= core_.settings.maxEntries &&
         space_.freeSomething(&tenant)) {
  }
  return space_.makeVacancy(tenant, key.probe);
}

// What the new entry inherits from the one it replaces, or else from the history.
Writer::Past Writer::pastOf(Tenant& tenant, const Key& key, const Slot* existing, Shape shape,
                            float cost) {
  const uint64_t now = tracker_.tick(true);
  Past past{.access = {.stamp = now, .heat = placement_.startingHeat()}, .score = 0, .tier = kFast};
  if (existing == nullptr) {
    space_.eviction().recall(tenant, key.hash, past.access);
    if (shape.hasScore) {
      past.score =
          Tracker::rescore(tenant, factsOf(tenant, shape, past.access, now, cost, 0), false);
    }
    return past;
  }

  const Entry old = core_.entry(Handle::fromWord(*existing));
  past.access = core_.access(old);
  if (shape.hasScore) {
    const Facts facts = factsOf(tenant, shape, past.access, now, cost, scoreOf(core_, old));
    past.score = Tracker::rescore(tenant, facts, true);
  }
  const bool isHot = tracker_.advance(tenant, past.access, shape, now, old.handle().tier());
  if (!isHot && !placement_.writesAreFast()) past.tier = old.handle().tier();
  return past;
}

void Writer::store(Tenant& head, const Key& key, Slot* existing, Value value,
                   WriteOptions options) {
  const Shape shape = shapeOf(head, key, value, options);
  if (options.missMillis != 0) MissTimer::record(head, options.missMillis);
  Tenant& tenant = ownerFor(head, existing, options);
  Past past = pastOf(tenant, key, existing, shape, options.cost);
  if (const Provenance* known = options.provenance) {
    past.access.stamp -= known->age;
    past.access.hits = known->hits;
    past.access.heat *= 1 + std::min(known->hits, Ghost::kMaxHits);
    past.tier = known->tier;
  } else {
    core_.noteWrite(head, key.hash);
  }
  if (tenant.policy == PolicyKind::Dlru) space_.eviction().simulate(tenant, key.hash);

  // Making room may evict the old entry, which leaves its slot vacant, or move the whole segment.
  Slot* slot = existing != nullptr ? existing : &admit(tenant, key);
  Spot spot{};
  for (;;) {
    const uint32_t epoch = core_.index.epoch();
    const bool hasMax = head.maxBytes != UINT64_MAX;
    if (hasMax)
      stayWithinMax(head, key, core_.pools.bytesOf(store_.footprint(shape, past.tier, tenant.id)));
    spot = space_.makeRoom(tenant, shape, past.tier);
    if (hasMax) stayWithinMax(head, key, core_.pools.bytesOf(spot.footprint));
    if (core_.index.epoch() == epoch &&
        (!hasMax || core_.pools.fits(spot.tier, tenant.id, spot.footprint)))
      break;
    slot = store_.find(head.id, key);
    if (slot == nullptr) slot = &admit(tenant, key);
  }

  const bool isNew = *slot == 0;
  if (isNew) space_.eviction().enroll(tenant, key.hash, shape, past.access);
  const Entry entry = store_.allocate(spot.tier, tenant.id, spot.footprint, shape, key.hash);
  entry.accessWord().store(core_.word(past.access), std::memory_order_relaxed);
  if (shape.hasScore)
    entry.scoreWord().store(wordOfScore(core_, past.score), std::memory_order_relaxed);
  if (shape.hasDeadline) std::memcpy(entry.slot() + shape.deadlineAt(), &options.deadline, 8);
  if (shape.hasGrace) std::memcpy(entry.slot() + shape.graceAt(), &options.graceMicros, 8);
  if (shape.hasCost) std::memcpy(entry.slot() + shape.costAt(), &options.cost, 4);
  writePayload(core_, entry, 0, key.bytes);
  writePayload(core_, entry, shape.keyBytes, value.bytes);

  store_.publish(*slot, key.probe.tag, entry);
  core_.header.totals.sets += 1;
  core_.header.totals.newestHash = key.hash;
  if (isNew) countInsert(tenant);
  // A miss has no class until now, so the insert stands for it.
  const bool standsForMiss = head.hasClasses && existing == nullptr;
  core_.sample(tenant, standsForMiss ? SampleKind::Read : SampleKind::Write, key.hash,
               core_.pools.bytesOf(spot.footprint));
}

uint64_t Writer::removeInSegment(Tenant& tenant, Bytes prefix, uint32_t& cursor, Removal cause) {
  const Index& index = core_.index;
  const uint64_t now = os::nowMicros();
  const Index::Span span = index.spanOf(cursor);
  uint64_t removed = 0;
  for (Slot& slot : std::span(index.slotsOf(span.segment), index.segmentSlots())) {
    const Handle handle = Handle::fromWord(slot);
    if (!handle || core_.ownerOf(handle).head != tenant.id) continue;
    const Entry entry = core_.entry(handle);
    if (!keyStartsWith(core_, entry, prefix)) continue;
    const bool isLive = entry.deadline() > now;
    store_.remove(slot, isLive ? cause : Removal::Expired);
    removed += isLive ? 1 : 0;
  }
  cursor = core_.familyEntries(tenant) == 0 ? Index::kTagCount : span.endTag;
  if (cursor == Index::kTagCount) {
    core_.forEachMember(tenant, [&](Tenant& member) { space_.eviction().fitNotes(member, false); });
  }
  return removed;
}

uint64_t Writer::removeByPrefix(Tenant& tenant, Bytes prefix, WriteLock& lock) {
  const OwnerId id = tenant.id;
  if (tenant.isDumped) core_.region.filterOf(id).addAll();
  tenant.writes += 1;
  core_.leases.revokeByPrefix(id, prefix);
  uint64_t removed = 0;
  for (uint32_t cursor = 0; cursor < Index::kTagCount && tenant.id == id; lock.yield()) {
    removed += removeInSegment(tenant, prefix, cursor, Removal::Deleted);
  }
  if (tenant.id != id) return removed;
  core_.forEachMember(tenant, [&](Tenant& member) {
    if (prefix.empty()) core_.samples.push(ownerNumber(member.id), SampleKind::Clear, 0, 0);
  });
  return removed;
}

}  // namespace tiercache
