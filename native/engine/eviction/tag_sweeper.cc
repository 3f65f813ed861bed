#include "engine/eviction/tag_sweeper.h"

namespace tiercache {

// Returns the effort that it took. An expiry keeps an entry that has a grace period, and gives it
// the earliest deadline of any tombstone.
uint64_t TagSweeper::changeMatches(const Job& job, Probe probe) {
  constexpr uint64_t kPiecesPerEffort = 4;
  uint64_t effort = 0;
  for (;;) {
    uint32_t tags = 0;
    uint64_t deadline = Tombstone::kDeleted;
    Slot* slot = shardPools_.view().index.find(probe, [&](Handle handle) {
      cache_.slabs.emulateAccess(handle);
      const Entry entry = cache_.entry(handle);
      if (entry.header().tenant != poolNumber(job.tenant) || store_.isGarbage(handle)) return false;
      const EntryParts parts(cache_, entry);
      bool matches = false;
      tags = 0;
      forEachTag(parts.tags(scratch_), [&](Bytes tag) {
        matches |= cache_.hashOf(job.tenant, tag) == job.hash;
        tags++;
      });
      if (!matches || parts.write() > job.lastWrite) return false;
      if (job.deadline == Tombstone::kDeleted) return true;
      deadline = std::min(job.deadline, parts.deadline(shardPools_.view()));
      return !entry.header().hasGrace || deadline < entry.deadline();
    });
    if (slot == nullptr) return std::max<uint64_t>({effort, tags / 2, 1});

    const Entry entry = cache_.entry(Handle::fromWord(*slot));
    effort += (tags + 1) / 2;
    if (deadline != Tombstone::kDeleted && entry.header().hasGrace) {
      store_.tryToSetDeadline(entry, probe.fingerprint, deadline);
      continue;
    }
    effort += splitOf(cache_, entry.header()).pieces / kPiecesPerEffort;
    cache_.sample(cache_.poolOf(entry.handle()), SampleKind::Delete, store_.hashOf(entry));
    store_.remove(*slot, removalAt(deadline));
  }
}

bool TagSweeper::advance(Job& job, uint64_t effort) {
  const Tenant& tenant = cache_.poolAt(job.tenant);
  const ShardView& shard = shardPools_.view();
  std::array<Leaf, 16> leaves{};
  for (uint64_t spent = 0; tenant.id == job.tenant;) {
    const auto batch =
        std::span(leaves).first(store_.secondaryIndex().collectTags(tenant, job.cursor, leaves));
    for (const Leaf leaf : batch) shard.index.prefetchBuckets(TagLeaves::probeOf(leaf));
    for (const Leaf leaf : batch) store_.prefetchCandidates(TagLeaves::probeOf(leaf));
    for (const Leaf leaf : batch) {
      if (spent >= effort) return true;
      spent += changeMatches(job, TagLeaves::probeOf(leaf));
      // Leaves are even numbers, so adding one passes this leaf without skipping another.
      job.cursor = leaf + 1;
    }
    if (batch.size() < leaves.size()) break;
  }
  retireCovered(job);
  return false;
}

// A finished job has also done the work of the tag's earlier expiries.
void TagSweeper::retireCovered(const Job& job) {
  std::atomic_signal_fence(std::memory_order_release);  // As in `sweepLast`.
  for (Tombstone& one : std::span(tombstones_).first(count_)) {
    if (one.hash == job.hash && one.tenant == job.tenant && one.deadline != Tombstone::kDeleted &&
        one.lastWrite <= job.lastWrite)
      one.isDone = true;
  }
}

// A later deletion of a tag covers all that an earlier one did, so they share a tombstone. A later
// expiry does not, as it would lengthen the grace period of what the earlier one covers.
bool TagSweeper::defer(const Job& job) {
  const auto used = std::span(tombstones_).first(count_);
  auto found = std::ranges::find_if(used, [&](const Tombstone& one) {
    return one.hash == job.hash && one.tenant == job.tenant && one.deadline == job.deadline;
  });
  const bool isNew = found == used.end();
  if (isNew) found = std::ranges::find_if(used, &Tombstone::isDone);
  if (found == used.end() && used.size() == tombstones_.size()) return false;

  Tombstone& tombstone = tombstones_[found - used.begin()];
  store_.index().changeAll([&] {
    if (isNew) tombstone.lastWrite = 0;
    tombstone.tenant = job.tenant;
    tombstone.cursor = TagLeaves::leafOf(job.hash);
    tombstone.isDone = false;
    tombstone.hash = job.hash;
    tombstone.deadline = job.deadline;
    tombstone.lastWrite = std::max(tombstone.lastWrite.get(), job.lastWrite);
    if (found == used.end()) count_ += 1;
  });
  return true;
}

// Tombstones never move, since readers may be looking at them.
bool TagSweeper::sweepLast(const Tenant* tenant, bool onlyDeletions) {
  constexpr uint64_t kEffort = 32;
  bool hasSwept = false;
  for (uint32_t at = count_; at-- > 0 && !hasSwept;) {
    Tombstone& tombstone = tombstones_[at];
    if (tombstone.isDone || (tenant != nullptr && tombstone.tenant != tenant->id)) continue;
    if (onlyDeletions && tombstone.deadline != Tombstone::kDeleted) continue;
    Job job{tombstone.tenant, tombstone.hash, tombstone.deadline, tombstone.lastWrite,
            tombstone.cursor};
    const bool isDone = !advance(job, kEffort);
    // The compiler must not move these stores before the removals, or a death in between would
    // leave the tombstone claiming work that was not done.
    std::atomic_signal_fence(std::memory_order_release);
    tombstone.cursor = job.cursor;
    tombstone.isDone = isDone;
    hasSwept = true;
  }
  while (count_ != 0 && tombstones_[count_ - 1].isDone) count_ -= 1;
  return hasSwept;
}

bool TagSweeper::freeLast(const Tenant* tenant) {
  if (sweepLast(tenant, true)) return true;
  const uint64_t before = shardPools_.totals().removals();
  return sweepLast(tenant, false) && shardPools_.totals().removals() != before;
}

}  // namespace tiercache
