// How an entry lies in its slot:
//
// | access | header | link? | deadline? | grace? | score? | cost? | serial? | key | tags? | value |
//      8       8       8        8          8        8       4        8
//
// The header has no spare bit, so an entry with tags always has a cost field, which holds the mark
// for them (see CostField). An entry with tags and a grace has a deadline field even if it never
// expires, so that `expireTags` can set one in place.
//
// Key, tags and value form one payload. A payload too long for the largest slot continues in a
// chain of equal pieces. The first slot, the head, keeps the remainder, so a chain wastes no more
// than a small entry does. Once an entry is published, only `access`, `deadline`, `score` and the
// links change.
#pragma once

#include <atomic>
#include <bit>

#include "engine/index/hash.h"
#include "memory/deadline_tree.h"
#include "memory/handle.h"

namespace tiercache {

// The limit that callers see.
inline constexpr uint32_t kMaxKeyUtf8Bytes = 65535;
// Keys are stored a UTF-16 unit at a time, which makes them up to half longer than in UTF-8.
inline constexpr uint32_t kMaxKeyBytes = kMaxKeyUtf8Bytes / 2 * 3 + 2;
inline constexpr uint32_t kMaxValueBytes = 256 << 20;

// lib/addon has the same numbers, and snapshots store them, so new types must go at the end.
enum class ValueType : uint8_t {
  Latin1,
  Utf16,
  Bytes,
  Number,
  Structured,
  JsonLatin1,
  JsonUtf16,
  Compact,
  kCount
};

// One word with an entry's lengths, its type, its tenant, and which optional fields it has.
struct EntryHeader {
  uint64_t valueBytes : 29;
  uint64_t keyBytes : 17;
  uint64_t type : 3;
  uint64_t chained : 1;
  uint64_t hasDeadline : 1;
  uint64_t hasGrace : 1;
  uint64_t hasScore : 1;
  uint64_t hasCost : 1;
  uint64_t tenant : 10;

  // A serial lets the heap tier keep the value. Only values that take longer to decode than to look
  // up get one.
  [[gnu::always_inline]] bool hasSerial() const {
    constexpr uint32_t kLeastObjectBytes = 16;
    constexpr uint32_t kLeastTextBytes = 2048;
    return valueBytes >=
           (valueType() >= ValueType::Structured ? kLeastObjectBytes : kLeastTextBytes);
  }

  uint32_t deadlineAt() const { return 16 + 8 * chained; }
  uint32_t graceAt() const { return deadlineAt() + 8 * hasDeadline; }
  uint32_t scoreAt() const { return graceAt() + 8 * hasGrace; }
  uint32_t costAt() const { return scoreAt() + 8 * hasScore; }
  uint32_t serialAt() const { return costAt() + 4 * hasCost; }
  [[gnu::always_inline]] uint32_t payloadAt() const { return serialAt() + (hasSerial() ? 8 : 0); }
  uint32_t payloadBytes() const { return keyBytes + valueBytes; }
  uint32_t entryBytes() const { return payloadAt() + payloadBytes(); }
  ValueType valueType() const { return static_cast<ValueType>(type); }
};
static_assert(sizeof(EntryHeader) == 8);

// A cost is never negative, so its sign bit holds the mark for tags:
//
//   | has tags : 1 | the cost, as a float without its sign : 31 |
class CostField {
 public:
  CostField() = default;
  CostField(float cost, bool hasTags)
      : bits_((std::bit_cast<uint32_t>(cost) & ~kHasTags) | (hasTags ? kHasTags : 0)) {}

  float cost() const { return std::bit_cast<float>(bits_ & ~kHasTags); }
  bool hasTags() const { return (bits_ & kHasTags) != 0; }

 private:
  static constexpr uint32_t kHasTags = uint32_t{1} << 31;

  uint32_t bits_;
};
static_assert(sizeof(CostField) == 4);

using Word = AtomicRef<uint64_t>;

inline Word wordAt(uint8_t* address) {
  return Word(*reinterpret_cast<uint64_t*>(address));
}

// A view of a head slot. It reads the header once, so a reader that then validates its version can
// trust every length, even if the slot is reused while it reads on.
class Entry {
 public:
  Entry(Handle handle, uint8_t* slot)
      : handle_(handle),
        slot_(slot),
        header_(std::bit_cast<EntryHeader>(wordAt(slot + 8).load(std::memory_order_relaxed))) {}

  Handle handle() const { return handle_; }
  EntryHeader header() const { return header_; }
  uint8_t* slot() const { return slot_; }
  uint8_t* payload() const { return slot_ + header_.payloadAt(); }

  Word accessWord() const { return wordAt(slot_); }
  Word scoreWord() const { return wordAt(slot_ + header_.scoreAt()); }
  Word deadlineWord() const { return wordAt(slot_ + header_.deadlineAt()); }
  Word link() const { return wordAt(slot_ + 16); }

  uint64_t deadline() const {
    return header_.hasDeadline ? deadlineWord().load(std::memory_order_relaxed) : kNoDeadline;
  }

  // How long past its deadline it is kept, for `fetch` to serve while it loads a new value.
  uint64_t graceMicros() const {
    return header_.hasGrace ? loadUnaligned<uint64_t>(slot_ + header_.graceAt()) : 0;
  }
  uint64_t keptUntil() const {
    const uint64_t end = deadline();
    return end == kNoDeadline ? end : end + graceMicros();
  }

  // A number that is unique to the write that made this entry, or zero if the entry has none.
  uint64_t serial() const {
    return header_.hasSerial() ? loadUnaligned<uint64_t>(slot_ + header_.serialAt()) : 0;
  }

  // Zero when none was given.
  float cost() const { return costField().cost(); }

  bool hasTags() const { return header_.hasCost && costField().hasTags(); }

 private:
  CostField costField() const {
    return header_.hasCost ? loadUnaligned<CostField>(slot_ + header_.costAt())
                           : CostField(0, false);
  }

  Handle handle_;
  uint8_t* slot_;
  EntryHeader header_;
};

// What a reader saw of an entry, all as of one moment.
struct FoundEntry {
  explicit FoundEntry(const Entry& seen)
      : entry(seen),
        accessWord(seen.accessWord().load(std::memory_order_relaxed)),
        deadline(seen.deadline()),
        graceMicros(seen.graceMicros()),
        serial(seen.serial()) {
    if (!seen.header().hasScore) return;
    scoreWord = seen.scoreWord().load(std::memory_order_relaxed);
    cost = seen.cost();
  }

  uint32_t plainBytes() const { return entry.header().entryBytes() + savedBytes; }

  Entry entry;
  uint64_t accessWord;
  uint64_t deadline;
  uint64_t graceMicros;
  uint64_t serial;
  bool isStale = false;
  bool isDamaged = false;    // Its compressed value did not give what was stored.
  uint32_t versionWord = 0;  // From before the entry was found.
  uint32_t savedBytes = 0;   // By compression.
  uint64_t scoreWord = 0;    // These two only for an entry with a score.
  float cost = 0;
};

// The start of each piece of a chain.
struct Piece {
  Published<uint64_t> next;
  uint64_t previous;  // The head, for the first piece.
  uint64_t hash;      // The key's hash, by which the entry's head can be found in the index.

  uint8_t* payload() { return reinterpret_cast<uint8_t*>(this + 1); }
};

}  // namespace tiercache
