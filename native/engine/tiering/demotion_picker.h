#pragma once

#include "engine/entries/entry_store.h"
#include "engine/entries/sampler.h"
#include "engine/tiering/placement.h"

namespace tiercache {

// Finds the entries that leave a shard's fast tier.
//
// Looking at an entry takes its cache line from the core that serves it, and the next hit has to
// fetch it back. That is most of what a move costs the requests. So one large sample gives several
// demotions, which looks at a third as many entries as a sample of sixteen for each would.
class DemotionPicker {
 public:
  struct Pick {
    Located located;
    float warmth;
  };

  DemotionPicker(const Commons& commons, const Holdings& holdings, const EntryStore& store,
                 Sampler& sampler, const Placement& placement, const Turn& turn)
      : commons_(commons),
        holdings_(holdings),
        store_(store),
        sampler_(sampler),
        placement_(placement),
        turn_(turn) {}

  // With no owner, anyone's. It then requires the fast tier to hold no garbage.
  std::optional<Pick> next(const Tenant* owner);

  float warmthOf(Handle handle) const {
    return placement_.warmth(holdings_.view(), commons_.ownerOf(handle),
                             commons_.access(commons_.entry(handle)), turn_.now);
  }

 private:
  // By hash, since it may move or go before its turn.
  struct Candidate {
    uint64_t hash;
    uint64_t accessWord;
  };

  void refill(const Tenant* owner);

  const Commons& commons_;
  const Holdings& holdings_;
  const EntryStore& store_;
  Sampler& sampler_;
  const Placement& placement_;
  const Turn& turn_;
  std::array<Candidate, 12> candidates_{};  // The coldest last.
  size_t count_ = 0;
  const Tenant* owner_ = nullptr;
};

}  // namespace tiercache
