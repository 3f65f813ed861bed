#include "engine/entries/entry_store.h"

namespace tiercache {

std::optional<Located> EntryStore::findByHash(uint64_t hash, uint64_t mask) const {
  return findByHash(hash, mask, [&](Handle handle) {
    cache_.slabs.emulateAccess(handle);
    return true;
  });
}

Located EntryStore::locate(Handle head) const {
  const Entry entry = cache_.entry(head);
  const uint64_t hash = hashOf(entry);
  Slot* slot = index_.find(index_.probe(hash), [&](Handle found) { return found == head; });
  return {entry, slot, hash};
}

Entry EntryStore::allocate(Tier tier, PoolId pool, Footprint footprint, EntryHeader header,
                           uint64_t hash) {
  const Handle head = slots_.allocate(tier, pool, footprint.headClass);
  const Entry entry = begin(head, header);

  Handle previous = head;
  for (uint32_t made = 0; made < footprint.pieces; made++) {
    const Handle handle = slots_.allocate(tier, pool, SizeClasses::kPieces);
    Piece& piece = cache_.piece(handle);
    piece.next = 0;
    piece.previous = previous.bits();
    piece.hash = hash;
    if (previous == head) {
      entry.link().store(handle.bits(), std::memory_order_relaxed);
    } else {
      cache_.piece(previous).next = handle.bits();
    }
    previous = handle;
  }
  return entry;
}

void EntryStore::noteDeadline(const Entry& entry) {
  if (!entry.header().hasDeadline) return;
  const SlabId slab = cache_.slabs.slabOf(entry.handle());
  slots_.slabList(slab.tier()).noteDeadline(slab, entry.keptUntil());
}

bool EntryStore::tryToSetDeadline(const Entry& entry, uint32_t fingerprint, uint64_t deadline) {
  if (deadline == entry.deadline()) return true;
  if (!entry.header().hasDeadline || (deadline == kNoDeadline && entry.header().hasGrace))
    return false;
  // The slab's deadline is lowered first, so that the sweep finds the entry even if this process
  // dies.
  const SlabId slab = cache_.slabs.slabOf(entry.handle());
  slots_.slabList(slab.tier()).noteDeadline(slab, deadline + entry.graceMicros());
  // The heap tier keeps a copy of the deadline, and looks again only once that has passed.
  const auto store = [&] { entry.deadlineWord().store(deadline, std::memory_order_release); };
  deadline < entry.deadline() ? index_.change(fingerprint, store) : store();
  return true;
}

void EntryStore::free(const Entry& entry) {
  if (cache_.compresses(entry.handle().tier())) [[unlikely]]
    compressor_.count(entry, -1);
  Handle next = entry.header().chained ? Handle::fromWord(entry.link()) : Handle();
  slots_.free(entry.handle());
  while (next) {
    const Handle piece = std::exchange(next, Handle::fromWord(cache_.piece(next).next));
    slots_.free(piece);
  }
}

void EntryStore::publish(Slot& slot, uint32_t fingerprint, const Entry& entry) {
  const Handle replaced = Handle::fromWord(slot);
  noteDeadline(entry);
  if (cache_.compresses(entry.handle().tier())) [[unlikely]]
    compressor_.count(entry, 1);
  index_.publish(slot, fingerprint, entry.handle());
  const Pool& pool = cache_.poolOf(entry.handle());
  const Tier tier = entry.handle().tier();
  if (!replaced) return shardPools_.countKeys(pool, tier, 1);

  const Pool& formerPool = cache_.poolOf(replaced);
  const bool isSamePoolAndTier = &formerPool == &pool && replaced.tier() == tier;
  free(cache_.entry(replaced));
  shardPools_.count(pool, tier, isSamePoolAndTier ? 0 : 1);
  if (!isSamePoolAndTier) shardPools_.count(formerPool, replaced.tier(), -1);
}

void EntryStore::remove(Slot& slot, Removal cause) {
  const Entry entry = cache_.entry(Handle::fromWord(slot));
  const Pool& pool = cache_.poolOf(entry.handle());
  const bool wasGarbage = isGarbage(entry.handle());
  const Tenant& tenant = cache_.poolAt(pool.tenantId);
  const bool isInTrees = (tenant.isOrdered || entry.hasTags()) && !wasGarbage;
  if (isInTrees) secondaryIndex_.beforeRemoving(tenant, entry);
  index_.publish(slot, Index::fingerprintOf(slot), {});
  free(entry);
  if (isInTrees) secondaryIndex_.afterRemoving(tenant);
  if (wasGarbage) return;

  shardPools_.countKeys(pool, entry.handle().tier(), -1);
  Totals& totals = shardPools_.totals();
  (cause == Removal::Deleted   ? totals.deletes
   : cause == Removal::Evicted ? totals.evictions
                               : totals.expirations) += 1;
}

uint64_t EntryStore::excessAfterMove(const Entry& entry, Footprint footprint) const {
  const Tenant& tenant = cache_.poolTable[entry.header().tenant];
  if (tenant.maxBytes == UINT64_MAX || !cache_.compresses(kSlow)) return 0;
  const uint64_t room = bytesOf(entry) + shardPools_.quota(&tenant).spare();
  return slots_.bytesOf(footprint) - std::min(slots_.bytesOf(footprint), room);
}

bool EntryStore::moveToTier(const Located& located, Tier tier, EntryHeader header,
                            Footprint footprint) {
  if (cache_.compresses(kSlow)) return recode(located, tier, header, footprint);
  const Entry& from = located.entry;
  const Entry to = allocate(tier, cache_.poolOf(from.handle()).id, footprint, header, located.hash);
  const PayloadSplit split = splitOf(cache_, header);
  to.accessWord().store(from.accessWord().load(std::memory_order_relaxed),
                        std::memory_order_relaxed);
  std::memmove(to.slot() + header.deadlineAt(), from.slot() + header.deadlineAt(),
               header.payloadAt() - header.deadlineAt() + split.inHead);
  if (header.chained) {
    Handle source = Handle::fromWord(from.link());
    for (Handle target = Handle::fromWord(to.link()); target;) {
      cache_.slabs.emulateAccess(source);
      cache_.slabs.emulateAccess(target);
      std::memmove(cache_.piece(target).payload(), cache_.piece(source).payload(), split.perPiece);
      source = Handle::fromWord(cache_.piece(source).next);
      target = Handle::fromWord(cache_.piece(target).next);
    }
  }
  publish(*located.slot, located.fingerprint(), to);
  return true;
}

void EntryStore::relocateHead(Handle from, Handle to) {
  const Located located = locate(from);
  const Entry moved = cache_.entry(to);
  noteDeadline(moved);
  index_.publish(*located.slot, located.fingerprint(), to);
  if (moved.header().chained) cache_.piece(Handle::fromWord(moved.link())).previous = to.bits();
}

void EntryStore::relocatePiece(Handle from, Handle to) {
  const Piece& piece = cache_.piece(from);
  const Handle previous = Handle::fromWord(piece.previous);
  if (cache_.slabs[cache_.slabs.slabOf(previous)].sizeClass == SizeClasses::kPieces) {
    cache_.piece(previous).next = to.bits();
  } else {
    cache_.entry(previous).link().store(to.bits(), std::memory_order_release);
  }
  index_.invalidate(index_.probe(piece.hash).fingerprint);
  if (piece.next != 0) cache_.piece(Handle::fromWord(piece.next)).previous = to.bits();
}

void EntryStore::evacuate(SlabId id, Tier tier) {
  const PoolId pool = cache_.slabs[id].pool;
  const SizeClass sizeClass = cache_.slabs[id].sizeClass;
  slots_.close(id);
  const bool holdsHeads = cache_.slabs[id].holdsHeads();
  slots_.forEachLive(id, [&](Handle from) {
    const Handle to = slots_.allocate(tier, pool, sizeClass);
    cache_.slabs.emulateAccess(from);
    std::memmove(cache_.slabs.address(to), cache_.slabs.address(from),
                 slots_.classes().slotBytes(sizeClass));
    if (holdsHeads) {
      relocateHead(from, to);
    } else if (sizeClass == SizeClasses::kPieces) {
      relocatePiece(from, to);
    } else {
      secondaryIndex_.replaceNode(cache_.poolAt(pool), from, to);
    }
    slots_.free(from);
  });
}

}  // namespace tiercache
