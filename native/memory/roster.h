#pragma once

#include <span>

#include "memory/slabs.h"

namespace tiercache {

struct RosterState {
  uint32_t owners;  // No owner numbered this or higher has had a slab.
  std::array<uint32_t, kMaxOwners + 1> starts;
};

// A tier's slabs of entry heads, in one array grouped by owner, so that a random slab of any owner
// is one look-up away. A change shifts each later group by moving one of its slabs.
class Roster {
 public:
  Roster(Slabs& slabs, RosterState& state, SlabId* ids) : slabs_(slabs), state_(state), ids_(ids) {}

  std::span<const SlabId> all() const { return {ids_, state_.starts[state_.owners]}; }

  std::span<const SlabId> of(uint32_t owner) const {
    if (owner >= state_.owners) return {};
    return {ids_ + state_.starts[owner], ids_ + state_.starts[owner + 1]};
  }

  void add(uint32_t owner, SlabId id) {
    auto& starts = state_.starts;
    for (; state_.owners <= owner; state_.owners++) {
      starts[state_.owners + 1] = starts[state_.owners];
    }
    uint32_t gap = starts[state_.owners]++;
    for (uint32_t later = state_.owners - 1; later > owner; later--) {
      gap = fill(gap, starts[later]++);
    }
    put(gap, id);
  }

  void remove(uint32_t owner, SlabId id) {
    uint32_t gap = slabs_[id].position;
    for (uint32_t next = owner + 1; next <= state_.owners; next++) {
      gap = fill(gap, --state_.starts[next]);
    }
  }

  void clear() {
    state_.owners = 0;
    state_.starts[0] = 0;
  }

 private:
  void put(uint32_t position, SlabId id) {
    ids_[position] = id;
    slabs_[id].position = position;
  }

  // Returns the new gap.
  uint32_t fill(uint32_t gap, uint32_t from) {
    if (from != gap) put(gap, ids_[from]);
    return from;
  }

  Slabs& slabs_;
  RosterState& state_;
  SlabId* ids_;
};

}  // namespace tiercache
