#pragma once

#include "engine/eviction/arbiter.h"
#include "engine/eviction/eviction.h"
#include "engine/eviction/expiry.h"
#include "engine/tiering/placement.h"

namespace tiercache {

// The mover keeps the free share of memory between these.
constexpr double kLowWatermark = 0.02;
constexpr double kHighWatermark = 0.05;

struct Spot {
  Tier tier;
  Footprint footprint;
};

// Makes room, by the cheapest means first: compacting, demoting, expiring, evicting.
//
// The policy picks victims with no regard to their size class. Their slots gather in their pools,
// and a pool with a slab's worth is compacted, which frees a slab for any class or tenant. That is
// how slabs follow the sizes in use. Needs the write lock.
class Space {
 public:
  Space(Core& core, EntryStore& store, Placement& placement)
      : core_(core),
        store_(store),
        placement_(placement),
        sampler_(core),
        arbiter_(core, sampler_),
        eviction_(core, store, sampler_),
        expiry_(core, store) {}

  double freeShare() const;
  double freeShare(Tier tier) const;
  bool needsEviction() const { return freeShare() < kLowWatermark; }
  bool needsDemotion() const { return core_.hasSlowTier() && freeShare(kFast) < kLowWatermark; }

  Expiry& expiry() { return expiry_; }
  Eviction& eviction() { return eviction_; }

  // Grows or shrinks the policy's notes by a step.
  void fitNotes(Tenant& tenant) {
    if (eviction_.fitNotes(tenant, true) || !makeFreeSlab(eviction_.notesTier(), nullptr)) return;
    eviction_.fitNotes(tenant, true);
  }

  // Never cascades: once it had to evict, the entry goes to whichever tier that opened up.
  Spot makeRoom(Tenant& owner, Shape shape, Tier preferred) {
    if (core_.slabs.freeCount(kFast) == 0) evictAhead(shape.entryBytes());
    const Footprint footprint = store_.footprint(shape, preferred, owner.id);
    if (footprint.pieces == 0 && core_.pools.fits(preferred, owner.id, footprint)) {
      return {preferred, footprint};
    }
    return clearRoom(owner, shape, preferred);
  }

  // An empty index slot for a new key. It stays empty, and valid until the index's epoch changes.
  Slot& makeVacancy(Tenant& owner, Probe probe);

  // Expires or evicts something, or shrinks the index. False when nothing is left to give up.
  bool freeSomething(Tenant* writer, std::optional<Tier> tier = std::nullopt);

  // Evicts one of the tenant's own entries, for its `max`.
  bool evictWithin(Tenant& head);

  // False when nothing is left to give up for it.
  bool makeFreeSlab(Tier tier, Tenant* writer);

  Tier tierForIndex() const;

  // Moves one cold entry to the slow tier. False, and nothing is evicted, when that has no room.
  bool demoteOne(uint64_t now);
  bool demoteOne() { return demoteOne(core_.now()); }

  void promote(uint64_t hash);

 private:
  void evictAhead(uint64_t bytes);
  Spot clearRoom(Tenant& owner, Shape shape, Tier preferred);
  bool fitsOnceCompacted(Tier tier, OwnerId owner, Footprint footprint);
  bool borrowLargerSlot(Tier tier, OwnerId owner, Footprint& footprint) const;
  bool compact(Tier tier);
  bool moveOut(Tier tier);
  bool suits(Tier tier, uint64_t bytes) const;

  Core& core_;
  EntryStore& store_;
  Placement& placement_;
  Sampler sampler_;
  Arbiter arbiter_;
  Eviction eviction_;
  Expiry expiry_;
};

}  // namespace tiercache
