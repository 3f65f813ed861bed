#pragma once

#include "engine/writes/room_maker.h"

namespace tiercache {

// Empties a chosen slab of a shard, whatever is in it, so that the top of a tier can be given back.
class Evacuator {
 public:
  Evacuator(const CacheView& cache, Slabs& slabs, Index& index, EntryStore& store,
            Reclaimer& reclaimer, RoomMaker& roomMaker)
      : cache_(cache),
        slabs_(slabs),
        index_(index),
        store_(store),
        reclaimer_(reclaimer),
        roomMaker_(roomMaker) {}

  // Returns whether it made progress. The slab may need another call. It evicts if it finds no
  // room.
  bool vacate(SlabId id);

 private:
  bool empty(SlabId id);
  bool moveOverhead(SlabId id, Tier tier);
  bool demoteIndexSegment();
  bool demoteNodes();

  const CacheView& cache_;
  Slabs& slabs_;
  Index& index_;
  EntryStore& store_;
  Reclaimer& reclaimer_;
  RoomMaker& roomMaker_;
};

}  // namespace tiercache
