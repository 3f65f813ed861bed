#include "engine/writer.h"

namespace tiercache {

Slot* Writer::findLive(const Tenant& tenant, const Key& key) {
  Slot* slot = records_.find(tenant.id, key);
  if (slot == nullptr) return nullptr;
  const uint64_t deadline = core_.entry(Handle::fromWord(*slot)).deadline();
  if (deadline == kNoDeadline || deadline > os::nowMicros()) return slot;
  records_.remove(*slot, Removal::Expired);
  return nullptr;
}

Shape Writer::shapeOf(const Tenant& tenant, const Key& key, Value value,
                      WriteOptions options) const {
  Shape shape{.valueBytes = value.bytes.size(),
              .keyBytes = key.bytes.size(),
              .type = static_cast<uint64_t>(value.type),
              .chained = 0,
              .hasDeadline = options.deadline != kNoDeadline,
              .hasScore = 0,
              .hasCost = options.cost != 0,
              .tenant = ownerNumber(tenant.id)};
  shape.chained = shape.payloadAt() + shape.payloadBytes() > core_.pools.classes().largestSlot();
  return shape;
}

Slot& Writer::admit(Tenant& tenant, const Key& key) {
  while (core_.header.totals.entryCount() >= core_.settings.maxEntries &&
         space_.freeSomething(&tenant)) {
  }
  return space_.makeVacancy(tenant, key.probe);
}

void Writer::store(Tenant& tenant, const Key& key, Slot* existing, Value value,
                   WriteOptions options) {
  const Shape shape = shapeOf(tenant, key, value, options);
  Access access{.stamp = tracker_.tick(), .heat = placement_.startingHeat()};
  Tier preferred = kFast;
  if (existing != nullptr) {
    const Entry old = core_.entry(Handle::fromWord(*existing));
    const uint64_t now = access.stamp;
    access = core_.access(old);
    const bool isHot = tracker_.advance(access, now, old.handle().tier());
    if (!isHot && !placement_.writesAreFast()) preferred = old.handle().tier();
  }

  // Making room may evict the old entry, which leaves its slot vacant, or move the whole segment.
  Slot* slot = existing != nullptr ? existing : &admit(tenant, key);
  Spot spot{};
  for (;;) {
    const uint32_t epoch = core_.index.epoch();
    spot = space_.makeRoom(tenant, shape, preferred);
    if (core_.index.epoch() == epoch) break;
    slot = records_.find(tenant.id, key);
    if (slot == nullptr) slot = &admit(tenant, key);
  }

  const Entry entry = records_.allocate(spot.tier, tenant.id, spot.footprint, shape, key.hash);
  entry.accessWord().store(core_.word(access), std::memory_order_relaxed);
  if (shape.hasDeadline) std::memcpy(entry.slot() + shape.deadlineAt(), &options.deadline, 8);
  if (shape.hasCost) std::memcpy(entry.slot() + shape.costAt(), &options.cost, 4);
  writePayload(core_, entry, 0, key.bytes);
  writePayload(core_, entry, shape.keyBytes, value.bytes);

  const bool isNew = *slot == 0;
  records_.publish(*slot, key.probe.tag, entry);
  core_.header.totals.sets += 1;
  if (!isNew) return;
  core_.header.totals.inserts += 1;
  const auto quietTime = static_cast<uint32_t>(std::bit_floor(tenant.entryCount()) / 16);
  if (quietTime != tenant.quietTime) tenant.quietTime = quietTime;
}

uint64_t Writer::removeByPrefix(const Tenant& tenant, Bytes prefix, WriteLock& lock) {
  Index& index = core_.index;
  const OwnerId id = tenant.id;
  uint64_t removed = 0;
  for (uint32_t cursor = 0; cursor < Index::kTagCount && tenant.id == id && tenant.entryCount() > 0;
       lock.yield()) {
    const uint64_t now = os::nowMicros();
    const Index::Span span = index.spanOf(cursor);
    const std::span slots(index.slotsOf(span.segment), index.segmentSlots());
    for (Slot& slot : slots) {
      const Handle handle = Handle::fromWord(slot);
      if (!handle || &core_.ownerOf(handle) != &tenant) continue;
      const Entry entry = core_.entry(handle);
      if (!keyStartsWith(core_, entry, prefix)) continue;
      const bool isLive = entry.deadline() > now;
      records_.remove(slot, isLive ? Removal::Deleted : Removal::Expired);
      removed += isLive ? 1 : 0;
    }
    cursor = span.endTag;
  }
  return removed;
}

}  // namespace tiercache
