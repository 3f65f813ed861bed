// Who is loading which key, for `fetch`: read delegation (Shen 2024, 4.4) across processes.
//
// A lease is the right to load a key. A load gets a token, and may store its value only while the
// lease with that token exists. Any write to the key revokes the lease, so that the write wins. If
// the holder dies or runs out of time, the lease passes to another loader with the same token, and
// whichever finishes first stores its value.
//
// Each holder's time with a lease is a turn. A loader waits for one turn at most. If it then finds
// that somebody else was quicker to take the next, it shares the token and loads too.
#pragma once

#include <array>
#include <optional>

#include "engine/index/hash.h"
#include "memory/handle.h"
#include "os/atomics.h"
#include "os/cache_file.h"

namespace tiercache {

struct Lease {
  uint64_t token;
  uint64_t turn;  // Or kNoTurn, if the holder only fills in a copy of a remote value.
  uint64_t deadline;
  uint64_t begunAt;     // By the TagLog's clock.
  os::ThreadId holder;  // Zero once that thread has ended.
  PoolId tenant;
  uint32_t keyBytes;
  uint32_t loaders;  // Counts the loaders, since one that ran out of time may still finish.
  std::array<uint8_t, 32> keyStart;
};

// Three tables, each sixteen times the last, so that a few loads touch a few pages.
struct LeaseTable {
  static constexpr std::array<uint32_t, 3> kSizes = {256, 4096, 65536};
  static constexpr std::array<uint32_t, 3> kWays = {8, 8, 32};
  static constexpr uint32_t kSlots = kSizes[0] + kSizes[1] + kSizes[2];

  std::array<Published<uint64_t>, kSlots> hashes;  // Zero: the slot is free.
  std::array<Lease, kSlots> leases;
};

struct LeaseCounts {
  std::array<Published<uint32_t>, 3> held;  // By table. A death can leave one too high.
  uint32_t lastReserved;                    // The last table that has had a lease.
  uint64_t lastToken;                       // Turns are numbered by it too.
};

// The leases of one shard's keys. Anyone may call `isValid`.
class Leases {
 public:
  // What `acquire` gives besides tokens.
  static constexpr uint64_t kHeldByAnother = 0;
  static constexpr uint64_t kNoRoom = 1;

  static constexpr uint64_t kNoTurn = 0;

  struct Request {
    uint64_t micros;
    uint64_t begunAt;
    // The turn that a loader has been waiting for, or kNoTurn. A caller that runs no loader leaves
    // it empty, and its brief hold does not count as a turn.
    std::optional<uint64_t> awaited;
  };

  struct Answer {
    uint64_t token;
    uint64_t turn = kNoTurn;  // With kHeldByAnother, the holder's.
  };

  // `file` is the region's, if it has one.
  Leases(LeaseTable& table, LeaseCounts& counts, const os::CacheFile* file)
      : table_(table), counts_(counts), file_(file) {}

  // Reserves the memory of one of the tables in a file, or throws.
  void reserve(size_t table) const;

  Answer acquire(PoolId tenant, Bytes key, uint64_t hash, const Request& request);
  bool isValid(uint64_t hash, uint64_t token) const;

  // Returns when the key's lease began, if it has one. Needs no lock.
  std::optional<uint64_t> begunAt(uint64_t hash) const;

  // For a load that ends without a value.
  void release(uint64_t hash, uint64_t token);

  // Anyone may call it.
  bool isEmpty() const { return (counts_.held[0] | counts_.held[1] | counts_.held[2]) == 0; }

  void revoke(uint64_t hash) {
    if (!isEmpty()) free(find(hash));
  }

  // For a thread that is about to end: its leases pass to whoever asks next.
  void orphanOwn();

  // A lease keeps only the first 32 bytes of its key, so a longer prefix revokes every lease that
  // matches that far.
  void revokeByPrefix(PoolId tenant, Bytes prefix);

 private:
  static constexpr uint32_t kNone = LeaseTable::kSlots;

  os::ThreadId self() const { return file_ != nullptr ? file_->threadId() : os::threadId(); }
  bool holderLives(const Lease& lease) const;
  bool tryToReserve(size_t table);

  uint32_t find(uint64_t hash) const;
  uint32_t findFreeSlot(uint64_t hash, uint64_t now);
  void free(uint32_t slot);

  template <typename Visit>
  void forEachLease(Visit visit);

  LeaseTable& table_;
  LeaseCounts& counts_;
  const os::CacheFile* file_;
};

}  // namespace tiercache
