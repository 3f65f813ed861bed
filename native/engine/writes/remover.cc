#include "engine/writes/remover.h"

namespace tiercache {

Remover::Cover Remover::announce(const Tenant& head, Bytes prefix) {
  if (head.isDumped) commons_.filterOf(head.id).addAll();
  head.noteRequest();
  leases_.revokeByPrefix(head.id, prefix);
  const CommonPrefix& common = holdings_[head].keyPrefix;
  if (holdings_[head].keys == 0 || common.noneStartsWith(prefix)) return Cover::None;
  return common.allStartWith(prefix) ? Cover::All : Cover::Some;
}

void Remover::fitNotes(const Tenant& head) {
  commons_.forEachMember(
      head, [&](const Tenant& member) { reclaimer_.eviction().fitNotes(member, false); });
}

uint64_t Remover::removeAll(const Tenant& head) {
  // So few are collected at once, which leaves nothing for readers to step around.
  constexpr uint64_t kFewEntries = 2048;
  const bool wasClean = !index_.mayHoldGarbage();
  const uint64_t bytes = holdings_.ofFamily(head).bytes;
  const uint64_t removed = reclaimer_.garbage().abandon(head);
  fitNotes(head);
  const uint64_t weight = removed + bytes / commons_.classes.largestSlot();
  if (wasClean && weight <= kFewEntries / head.shardCount) {
    while (reclaimer_.garbage().collectOne()) {
    }
  }
  return removed;
}

uint64_t Remover::removeInSegment(const Tenant& head, Bytes prefix, uint32_t& cursor,
                                  Removal cause) {
  uint64_t removed = 0;
  if (holdings_[head].keys != 0) {
    const uint64_t now = os::nowMicros();
    const Index::Span span = index_.spanOf(cursor);
    for (Slot& slot : std::span(index_.slotsOf(span.segment), index_.segmentSlots())) {
      const Handle handle = Handle::fromWord(slot);
      if (!handle || commons_.ownerOf(handle).head != head.id || store_.isGarbage(handle)) continue;
      const Entry entry = commons_.entry(handle);
      if (!keyStartsWith(commons_, entry, prefix)) continue;
      const bool isLive = entry.deadline() > now;
      store_.remove(slot, isLive ? cause : Removal::Expired);
      removed += isLive ? 1 : 0;
    }
    cursor = span.endTag;
  }
  if (holdings_[head].keys == 0) cursor = Index::kTagCount;
  if (cursor == Index::kTagCount) fitNotes(head);
  return removed;
}

}  // namespace tiercache
