#include "engine/eviction/tag_sweeper.h"

namespace tiercache {

// Returns the effort that it took.
uint64_t TagSweeper::removeMatches(const Job& job, Probe probe) {
  constexpr uint64_t kPiecesPerEffort = 4;
  uint64_t effort = 0;
  for (;;) {
    uint32_t tags = 0;
    Slot* slot = holdings_.view().index.find(probe, [&](Handle handle) {
      commons_.touch(handle.tier());
      const Entry entry = commons_.entry(handle);
      if (entry.shape().tenant != ownerNumber(job.tenant) || store_.isGarbage(handle)) return false;
      const EntryParts parts(commons_, entry);
      bool matches = false;
      tags = 0;
      forEachTag(parts.tags(scratch_), [&](Bytes tag) {
        matches |= commons_.hashOf(job.tenant, tag) == job.hash;
        tags++;
      });
      return matches && parts.write() <= job.lastWrite;
    });
    if (slot == nullptr) return std::max<uint64_t>(effort, 1);

    const Entry entry = commons_.entry(Handle::fromWord(*slot));
    effort += (tags + 1) / 2 + cutOf(commons_, entry.shape()).pieces / kPiecesPerEffort;
    commons_.sample(commons_.ownerOf(entry.handle()), SampleKind::Delete, store_.hashOf(entry));
    store_.remove(*slot, Removal::Deleted);
  }
}

bool TagSweeper::advance(Job& job, uint64_t effort) {
  const Tenant& head = commons_.tenant(job.tenant);
  const ShardView& shard = holdings_.view();
  std::array<Leaf, 16> leaves{};
  for (uint64_t spent = 0; head.id == job.tenant;) {
    const auto batch =
        std::span(leaves).first(store_.catalog().collectTags(head, job.cursor, leaves));
    for (const Leaf leaf : batch) shard.index.prefetchBuckets(TagLeaves::probeOf(leaf));
    for (const Leaf leaf : batch) store_.prefetchCandidates(TagLeaves::probeOf(leaf));
    for (const Leaf leaf : batch) {
      if (spent >= effort) return true;
      spent += removeMatches(job, TagLeaves::probeOf(leaf));
      // No leaf is odd, so this lies just past it.
      job.cursor = leaf + 1;
    }
    if (batch.size() < leaves.size()) break;
  }
  return false;
}

bool TagSweeper::defer(const Job& job) {
  const auto used = std::span(tombstones_).first(count_);
  // A later deletion of a tag covers all that an earlier one did.
  const auto same = std::ranges::find_if(
      used, [&](const Tombstone& one) { return one.hash == job.hash && one.tenant == job.tenant; });
  const size_t place = same - used.begin();
  if (place == tombstones_.size()) return false;
  Tombstone& tombstone = tombstones_[place];
  const bool isNew = same == used.end();
  tombstone.tenant = job.tenant;
  tombstone.cursor = isNew ? job.cursor : TagLeaves::leafOf(job.hash);
  if (isNew) tombstone.lastWrite = 0;
  tombstone.hash = job.hash;
  tombstone.lastWrite = std::max(tombstone.lastWrite.get(), job.lastWrite);
  if (isNew) count_ += 1;
  return true;
}

// The last goes first, so that none ever moves under a reader.
bool TagSweeper::sweepLast() {
  constexpr uint64_t kEffort = 32;
  Tombstone& tombstone = tombstones_[count_ - 1];
  Job job{tombstone.tenant, tombstone.hash, tombstone.lastWrite, tombstone.cursor};
  if (advance(job, kEffort)) {
    tombstone.cursor = job.cursor;
  } else {
    count_ -= 1;
  }
  return true;
}

}  // namespace tiercache
