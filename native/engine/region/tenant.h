#pragma once

#include <string_view>

#include "engine/config.h"
#include "engine/notes/notes.h"

namespace tiercache {

inline constexpr OwnerId kDefaultTenant = kMaxOwners;  // Number 0, generation 1.

// Each user of a cache counts on one of these, so that readers rarely share a line.
struct alignas(kCacheLine) RequestCounts {
  static constexpr uint32_t kStripes = 8;

  std::array<std::atomic<uint64_t>, 2> hits;
  std::atomic<uint64_t> misses;
};

// An account is a space of keys, and the memory that one policy evicts from. A tenant with penalty
// classes (Pan 2019, 3.1) has a family of accounts: its own for the keys, and one more for each
// class, whose entries carry the head's number but lie in the class's slabs.
struct Tenant {
  static constexpr size_t kMaxNameBytes = 200;
  static constexpr size_t kPenaltyClasses = 7;
  static constexpr uint64_t kSampleAll = uint64_t{1} << 32;

  // ---- Read by every request, and seldom written.
  alignas(kCacheLine) Published<OwnerId> id;  // Zero while the account is unused.
  Published<OwnerId> head;                    // Of its family: itself, unless it is a class.
  Published<PolicyKind> policy;
  Published<uint8_t> samples;
  Published<bool> hasClasses;
  Published<bool> isDropping;
  Published<bool> isDumped;          // Then writes go into its filter.
  Published<bool> isWatched;         // For idleness, which any look at a key then ends.
  Published<uint32_t> roughEntries;  // Rounded down to a power of two, so that it seldom changes.
  Published<uint64_t> sampledBelow;
  Published<double> ttlMillis;
  Published<uint64_t> maxBytes;
  Published<float> hintedMissMillis;  // Zero: it is measured.

  // ---- Written by writes.
  alignas(kCacheLine) std::array<Published<uint64_t>, 2> entries;
  Learned learned;
  Published<uint64_t> inserts;
  Published<uint64_t> writes;
  Published<uint64_t> looks;
  Published<uint64_t> evictions;
  Published<float> measuredMissMillis;
  Published<uint32_t> missesTimed;
  Published<float> placementBar;  // The typical warmth of what leaves the fast tier...
  Published<uint64_t> barStamp;   // ...as of this request.
  Notes notes;

  // ---- Written when the tenant is configured, and by the modeller.
  Published<uint64_t> minBytes;
  Published<uint64_t> fixedBudget;  // Zero: none.
  Published<uint64_t> budget;       // Zero: not decided yet.
  Published<uint64_t> fastBudget;
  bool samplesAreModelled;
  bool curveIsWanted;
  uint32_t curvePoints;
  uint32_t generation;
  uint32_t dumpTicket;
  Published<uint64_t> dumpLease;  // Until then the dump's keeper is taken to be alive.
  std::array<OwnerId, kPenaltyClasses> classes;
  uint8_t nameBytes;
  std::array<char, kMaxNameBytes> nameText;

  std::array<RequestCounts, RequestCounts::kStripes> requests;

  void noteLook() {
    if (isWatched) looks += 1;
  }

  bool isHead() const { return id != 0 && head == id; }
  uint64_t entryCount() const { return entries[kFast] + entries[kSlow]; }
  std::string_view name() const { return {nameText.data(), nameBytes}; }
  float missMillis() const { return hintedMissMillis != 0 ? hintedMissMillis : measuredMissMillis; }

  uint64_t hits(Tier tier) const {
    uint64_t total = 0;
    for (const RequestCounts& counts : requests) total += counts.hits[tier];
    return total;
  }

  uint64_t misses() const {
    uint64_t total = 0;
    for (const RequestCounts& counts : requests) total += counts.misses;
    return total;
  }
};

}  // namespace tiercache
