#pragma once

#include <span>

#include "memory/deadline_tree.h"
#include "memory/slabs.h"

namespace tiercache {

struct SlabListState {
  uint32_t groups;  // No group numbered this or higher has had a slab.
  std::array<uint32_t, 2 * kMaxPools + 1> starts;
};

struct SlabListView {
  SlabListState* state;
  SlabId* ids;
  DeadlineTree deadlines;
};

// Lists a shard's slabs of entry heads in one tier. It is one array grouped by pool, so that
// picking a random slab of any pool takes one look-up. Adding or removing a slab shifts each later
// group by moving one of that group's slabs.
//
//   | pool 0's garbage | pool 0's entries | pool 1's garbage | pool 1's entries | ...
//
// So all of a pool's slabs become garbage by moving one boundary. The tree of deadlines has a
// leaf for each position.
class SlabList {
 public:
  SlabList(Slabs& slabs, const SlabListView& view)
      : slabs_(slabs), state_(*view.state), ids_(view.ids), deadlines_(view.deadlines) {}

  // Includes the slabs of garbage.
  std::span<const SlabId> all() const { return {ids_, state_.starts[state_.groups]}; }

  std::span<const SlabId> of(uint32_t pool, bool isGarbage = false) const {
    const uint32_t group = groupOf(pool, isGarbage);
    if (group >= state_.groups) return {};
    return {ids_ + state_.starts[group], ids_ + state_.starts[group + 1]};
  }

  SlabId anyGarbage() const {
    for (uint32_t pool = 0; groupOf(pool, true) < state_.groups; pool++) {
      if (!of(pool, true).empty()) return of(pool, true).back();
    }
    return {};
  }

  void add(SlabId id, bool isGarbage) {
    const uint32_t group = groupOf(poolNumber(slabs_[id].pool), isGarbage);
    auto& starts = state_.starts;
    for (; state_.groups <= (group | 1); state_.groups++) {
      starts[state_.groups + 1] = starts[state_.groups];
    }
    uint32_t gap = starts[state_.groups]++;
    for (uint32_t later = state_.groups - 1; later > group; later--) {
      gap = fill(gap, starts[later]++);
    }
    put(gap, id);
  }

  void remove(SlabId id, bool isGarbage) {
    uint32_t gap = slabs_[id].position;
    const uint32_t group = groupOf(poolNumber(slabs_[id].pool), isGarbage);
    for (uint32_t next = group + 1; next <= state_.groups; next++) {
      gap = fill(gap, --state_.starts[next]);
    }
  }

  void abandon(uint32_t pool) {
    const uint32_t group = groupOf(pool, false);
    if (group < state_.groups) state_.starts[group] = state_.starts[group + 1];
  }

  void clear() {
    state_.groups = 0;
    state_.starts[0] = 0;
  }

  const DeadlineTree& deadlines() const { return deadlines_; }

  void noteDeadline(SlabId id, uint64_t deadline) {
    Slab& slab = slabs_[id];
    if (slab.earliestDeadline <= deadline) return;
    slab.earliestDeadline = deadline;
    deadlines_.note(slab.position, deadline);
  }

  // A slab that may hold something expired. It is found again until it is postponed or freed.
  SlabId findDue(uint64_t now) {
    while (const std::optional<uint32_t> position = deadlines_.findDue(now)) {
      const uint64_t earliestDeadline =
          *position < all().size() ? slabs_[ids_[*position]].earliestDeadline : kNoDeadline;
      if (earliestDeadline <= now) return ids_[*position];
      deadlines_.postpone(*position, earliestDeadline);
    }
    return {};
  }

  // Requires a time no earlier than the slab's present one.
  void postpone(SlabId id, uint64_t deadline) {
    slabs_[id].earliestDeadline = deadline;
    deadlines_.postpone(slabs_[id].position, deadline);
  }

 private:
  static uint32_t groupOf(uint32_t pool, bool isGarbage) { return 2 * pool + (isGarbage ? 0 : 1); }

  void put(uint32_t position, SlabId id) {
    Slab& slab = slabs_[id];
    ids_[position] = id;
    slab.position = position;
    if (slab.earliestDeadline != kNoDeadline) deadlines_.note(position, slab.earliestDeadline);
  }

  // Moves the slab at `from` into the gap, and returns the position that is now vacant.
  uint32_t fill(uint32_t gap, uint32_t from) {
    if (from != gap) put(gap, ids_[from]);
    return from;
  }

  Slabs& slabs_;
  SlabListState& state_;
  SlabId* ids_;
  DeadlineTree deadlines_;
};

}  // namespace tiercache
