#include "engine/entries/entry_store.h"

namespace tiercache {

uint64_t EntryStore::hashOf(const Entry& entry) const {
  const Shape shape = entry.shape();
  if (shape.chained) return core_.piece(Handle::fromWord(entry.link())).hash;
  return core_.key(core_.tenants[shape.tenant].id, {entry.payload(), shape.keyBytes}).hash;
}

std::optional<Located> EntryStore::findByHash(uint64_t hash, uint64_t mask) const {
  uint64_t whole = 0;
  Slot* slot = core_.index.find(core_.index.probe(hash), [&](Handle handle) {
    core_.touch(handle.tier());
    whole = hashOf(core_.entry(handle));
    return (whole & mask) == hash;
  });
  if (slot == nullptr) return std::nullopt;
  return Located{core_.entry(Handle::fromWord(*slot)), slot, whole};
}

Located EntryStore::locate(Handle head) const {
  const Entry entry = core_.entry(head);
  const uint64_t hash = hashOf(entry);
  Slot* slot =
      core_.index.find(core_.index.probe(hash), [&](Handle found) { return found == head; });
  return {entry, slot, hash};
}

Entry EntryStore::allocate(Tier tier, OwnerId owner, Footprint footprint, Shape shape,
                           uint64_t hash) {
  const Handle head = core_.pools.allocate(tier, owner, footprint.head);
  core_.touch(tier);
  wordAt(core_.slabs.address(head) + 8)
      .store(std::bit_cast<uint64_t>(shape), std::memory_order_relaxed);
  const Entry entry = core_.entry(head);

  Handle previous = head;
  for (uint32_t made = 0; made < footprint.pieces; made++) {
    const Handle handle = core_.pools.allocate(tier, owner, SizeClasses::kPieces);
    Piece& piece = core_.piece(handle);
    piece.next = 0;
    piece.previous = previous.bits();
    piece.hash = hash;
    if (previous == head) {
      entry.link().store(handle.bits(), std::memory_order_relaxed);
    } else {
      core_.piece(previous).next = handle.bits();
    }
    previous = handle;
  }
  return entry;
}

void EntryStore::count(Handle handle, int64_t change) {
  core_.ownerOf(handle).entries[handle.tier()] += change;
  core_.header.totals.entries[handle.tier()] += change;
}

void EntryStore::noteDeadline(const Entry& entry) {
  if (!entry.shape().hasDeadline) return;
  const SlabId slab = core_.slabs.slabOf(entry.handle());
  core_.deadlines[slab.tier()].note(slab.number(), entry.keptUntil());
}

void EntryStore::free(const Entry& entry) {
  count(entry.handle(), -1);
  Handle next = entry.shape().chained ? Handle::fromWord(entry.link()) : Handle();
  core_.pools.free(entry.handle());
  while (next) {
    const Handle piece = std::exchange(next, Handle::fromWord(core_.piece(next).next));
    core_.pools.free(piece);
  }
}

void EntryStore::publish(Slot& slot, uint32_t tag, const Entry& entry) {
  const Handle replaced = Handle::fromWord(slot);
  noteDeadline(entry);
  core_.index.publish(slot, tag, entry.handle());
  count(entry.handle(), 1);
  if (replaced) free(core_.entry(replaced));
}

void EntryStore::remove(Slot& slot, Removal cause) {
  const Entry entry = core_.entry(Handle::fromWord(slot));
  core_.index.publish(slot, Index::tagOf(slot), {});
  free(entry);

  Totals& totals = core_.header.totals;
  (cause == Removal::Deleted   ? totals.deletes
   : cause == Removal::Evicted ? totals.evictions
                               : totals.expirations) += 1;
}

void EntryStore::moveToTier(const Located& located, Tier tier, Footprint footprint) {
  const Entry& from = located.entry;
  const Shape shape = from.shape();
  const Entry to = allocate(tier, core_.ownerOf(from.handle()).id, footprint, shape, located.hash);
  const Cut cut = cutOf(core_, shape);
  to.accessWord().store(from.accessWord().load(std::memory_order_relaxed),
                        std::memory_order_relaxed);
  std::memmove(to.slot() + shape.deadlineAt(), from.slot() + shape.deadlineAt(),
               shape.payloadAt() - shape.deadlineAt() + cut.inHead);
  if (shape.chained) {
    Handle source = Handle::fromWord(from.link());
    for (Handle target = Handle::fromWord(to.link()); target;) {
      core_.touch(kSlow);
      std::memmove(core_.piece(target).payload(), core_.piece(source).payload(), cut.perPiece);
      source = Handle::fromWord(core_.piece(source).next);
      target = Handle::fromWord(core_.piece(target).next);
    }
  }
  publish(*located.slot, located.tag(), to);
}

void EntryStore::relocateHead(Handle from, Handle to) {
  const Located located = locate(from);
  const Entry moved = core_.entry(to);
  noteDeadline(moved);
  core_.index.publish(*located.slot, located.tag(), to);
  if (moved.shape().chained) core_.piece(Handle::fromWord(moved.link())).previous = to.bits();
}

void EntryStore::relocatePiece(Handle from, Handle to) {
  const Piece& piece = core_.piece(from);
  const Handle previous = Handle::fromWord(piece.previous);
  if (core_.slabs[core_.slabs.slabOf(previous)].sizeClass == SizeClasses::kPieces) {
    core_.piece(previous).next = to.bits();
  } else {
    core_.entry(previous).link().store(to.bits(), std::memory_order_release);
  }
  core_.index.invalidate(core_.index.probe(piece.hash).tag);
  if (piece.next != 0) core_.piece(Handle::fromWord(piece.next)).previous = to.bits();
}

void EntryStore::evacuate(SlabId id) {
  Pools& pools = core_.pools;
  const OwnerId owner = core_.slabs[id].owner;
  const SizeClass sizeClass = core_.slabs[id].sizeClass;
  pools.close(id);
  pools.forEachLive(id, [&](Handle from) {
    const Handle to = pools.allocate(id.tier(), owner, sizeClass);
    core_.touch(id.tier());
    std::memmove(core_.slabs.address(to), core_.slabs.address(from),
                 pools.classes().slotBytes(sizeClass));
    if (sizeClass == SizeClasses::kPieces) {
      relocatePiece(from, to);
    } else {
      relocateHead(from, to);
    }
    pools.free(from);
  });
}

}  // namespace tiercache
