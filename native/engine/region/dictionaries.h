// The dictionaries of a slow tier that compresses.
//
// A tenant compresses with one dictionary at a time, its choice. One that it has left is retired,
// and is freed once no shard has an entry that uses it. A value is compressed and published under
// one acquisition of its shard's lock, so a shard that is found without such entries after the
// change stays so.
#pragma once

#include <array>
#include <span>

#include "memory/handle.h"
#include "os/atomics.h"

namespace tiercache {

// A position in the table, or kNoDictionary.
using DictionaryId = uint8_t;

inline constexpr DictionaryId kNoDictionary = 0;
inline constexpr uint32_t kFirstDictionary = 1;
inline constexpr uint32_t kDictionaryIds = 256;

// One shard's entries for each id, garbage included. The shard's lock guards it.
using DictionaryUses = std::array<Published<uint32_t>, kDictionaryIds>;

struct DictionaryTable {
  // The admin lock guards these. The serial is stored last, and is never used again.
  struct BufferInfo {
    Published<PoolId> pool;  // Zero: the buffer is free.
    Published<uint32_t> bytes;
    Published<uint64_t> serial;
  };

  // What is known of one tenant's values. Anyone may write it.
  struct TrainingState {
    //   | clears : 56 | id : 8 |
    // The trainer replaces it only if it is unchanged, so nothing learned before a clear is used
    // after.
    std::atomic<uint64_t> choice;
    Published<bool> isDue;            // Enough was written for another review.
    Published<float> ratio;           // What the choice gave in the review after the last training.
    Published<uint32_t> reviewsLeft;  // Until it trains even if the ratio has not changed.
    Published<uint32_t> interval;     // What `reviewsLeft` began with.

    DictionaryId chosen() const { return choice.load() % kDictionaryIds; }

    void forget() {
      for (uint64_t seen = choice; !choice.compare_exchange_weak(seen, (seen | 0xff) + 1);) {
      }
      reviewsLeft = interval = 0;
    }
  };

  Published<uint32_t> count;  // Of buffers in use. A death may leave it too high.
  Published<bool> isAnyDue;
  Published<uint64_t> lastSerial;
  std::array<BufferInfo, kDictionaryIds> buffers;
  std::array<TrainingState, kMaxPools> tenants;
};

// Where the dictionaries lie in this process. The table is null unless the cache compresses.
struct Dictionaries {
  DictionaryTable* table;
  uint8_t* contents;
  uint32_t bufferBytes;

  std::span<uint8_t> buffer(DictionaryId id) const {
    return {contents + size_t{id} * bufferBytes, bufferBytes};
  }
  DictionaryTable::TrainingState& of(PoolId tenant) const {
    return table->tenants[poolNumber(tenant)];
  }

  // The tenant compresses no more values with what it has learned so far.
  void forget(PoolId tenant) const {
    if (table != nullptr) of(tenant).forget();
  }

  DictionaryId chosenBy(PoolId tenant) const {
    const DictionaryId id = of(tenant).chosen();
    return table->buffers[id].pool == tenant ? id : kNoDictionary;
  }
};

}  // namespace tiercache
