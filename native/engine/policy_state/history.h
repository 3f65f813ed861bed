#pragma once

#include <optional>

#include "engine/index/hash.h"
#include "memory/page_list.h"

namespace tiercache {

// A ghost is what the history remembers of an evicted key, in four bytes.
struct Ghost {
  static constexpr uint32_t kMaxHits = 7;
  static constexpr int kTimeBits = 11;

  uint32_t fingerprint : 12;  // Never zero.
  uint32_t mark : 1;          // Belongs to the policy.
  uint32_t hits : 3;
  uint32_t timeShift : 5;  // `time` is the last access, shifted right by this many bits.
  uint32_t time : kTimeBits;

  // The time wraps around, so `age` is right only up to `horizon` requests.
  static Ghost of(uint64_t lastAccess, uint64_t horizon, uint32_t hits, bool mark) {
    const uint32_t shift = std::min<int>(std::bit_width(horizon >> kTimeBits), 26);
    return {0, mark, std::min(hits, kMaxHits), shift, static_cast<uint32_t>(lastAccess >> shift)};
  }

  // Rounds up. Otherwise, when keys are read in a loop, one would seem to return slightly early and
  // would evict the key that is needed next.
  uint64_t age(uint64_t now) const {
    return ((((now >> timeShift) - time) & ((1 << kTimeBits) - 1)) + 1) << timeShift;
  }
};

// A pool's recently evicted keys: a lossy table of cache lines, each newest first. It grows and
// shrinks a line at a time, by linear hashing.
class History {
 public:
  static constexpr uint32_t kGhostsPerLine = kCacheLine / sizeof(Ghost);
  using Line = std::array<Ghost, kGhostsPerLine>;

  // A returning key, and the ghosts of its line that were evicted after it.
  struct Return {
    Ghost ghost;
    std::span<const Ghost> newer;
  };

  uint32_t lines() const { return lines_; }
  PageList& pages() { return pages_; }

  // Needs no lock.
  void prefetchLine(const SlabMap& slabs, uint64_t hash) const {
    if (const uint32_t lines = lines_)
      pages_.prefetchAt(slabs, lineNumber(hash, lines) * sizeof(Line));
  }

  void remember(const SlabMap& slabs, uint64_t hash, Ghost ghost) {
    if (lines_ == 0) return;
    Line& line = lineOf(slabs, hash);
    pages_.emulateAccess(slabs, &line);
    const Line before = line;
    std::memcpy(&line[1], before.data(), sizeof line - sizeof(Ghost));
    ghost.fingerprint = fingerprintOf(hash);
    line[0] = ghost;
  }

  std::optional<Return> find(const SlabMap& slabs, uint64_t hash) {
    if (lines_ == 0) return std::nullopt;
    Line& line = lineOf(slabs, hash);
    pages_.emulateAccess(slabs, &line);
    const uint32_t fingerprint = fingerprintOf(hash);
    auto* found = std::find_if(line.begin(), line.end(),
                               [&](Ghost one) { return one.fingerprint == fingerprint; });
    if (found == line.end()) return std::nullopt;
    return Return{*found, {line.begin(), found}};
  }

  void forget(const SlabMap& slabs, uint64_t hash, const Return& found) {
    Line& line = lineOf(slabs, hash);
    std::copy(line.begin() + found.newer.size() + 1, line.end(), line.begin() + found.newer.size());
    line.back() = {};
  }

  // Goes as far as the pages allow. A new line starts as a copy of the one it shares keys with.
  void growTo(const SlabMap& slabs, uint32_t wanted) {
    for (; lines_ < wanted && lines_ < pages_.bytes(slabs) / sizeof(Line); lines_ += 1) {
      pages_.at<Line>(slabs, lines_) = pages_.at<Line>(slabs, lines_ - std::bit_floor(lines()));
    }
  }

  void shrinkTo(Slabs& slabs, uint32_t lines) {
    lines_ = std::min(lines_.get(), lines);
    pages_.shrinkTo(slabs, (lines_ * sizeof(Line) + slabs.slabBytes() - 1) / slabs.slabBytes());
  }

 private:
  // Leaves out the low bits, which choose the bucket in the index.
  static uint64_t mix(uint64_t hash) { return foldedProduct(hash >> 20, kGoldenRatio); }
  static uint32_t fingerprintOf(uint64_t hash) { return std::max<uint32_t>(1, mix(hash) >> 52); }

  static uint32_t lineNumber(uint64_t hash, uint32_t lines) {
    const uint32_t half = std::bit_floor(lines);
    const uint32_t line = mix(hash) & (2 * half - 1);
    return line < lines ? line : line - half;
  }

  Line& lineOf(const SlabMap& slabs, uint64_t hash) {
    return pages_.at<Line>(slabs, lineNumber(hash, lines_));
  }

  PageList pages_;
  Published<uint32_t> lines_;  // Readers check whether there are any.
};

}  // namespace tiercache
