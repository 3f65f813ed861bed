// The default policy.
//
// A new entry waits in a FIFO window. When its turn comes it must beat the worst of a sample of the
// rest: its last reuse interval has to be shorter than that one's idle time. So keys seen once
// leave quickly, and a scan or a loop cannot flush the cache. The history gives a returning key its
// interval and its hits back. Idle time counts for less in an entry with many hits, and for more in
// a large one.
//
// Two settings tune themselves, by asking which kind of key would have been a hit in a slightly
// larger share: the window's size, and how much hits count. Each shard tunes its own.
#pragma once

#include <cmath>

#include "engine/entries/entry_store.h"
#include "engine/entries/sampler.h"

namespace tiercache {

struct Victim {
  Located located;
  bool mark = false;  // For its ghost.
};

class AutoPolicy {
 public:
  AutoPolicy(const Commons& commons, Slabs& slabs, Holdings& holdings, EntryStore& store,
             Sampler& sampler, Turn& turn)
      : commons_(commons),
        slabs_(slabs),
        holdings_(holdings),
        store_(store),
        sampler_(sampler),
        turn_(turn) {}

  static void reset(Learned& learned);

  // For readers. Whether a hit counts: a burst just after arrival says nothing of the long run.
  static bool countsHit(const Tenant& tenant, const Holding& holding, Access& access, Shape shape,
                        uint64_t age) {
    const Learned& learned = holding.learned;
    const auto idle = static_cast<float>(static_cast<int64_t>(age));
    if (access.inWindow) {
      // No entry stays in the window this long, unless the window was lost.
      access.inWindow = idle <= learned.turnover * (learned.windowShare + kWindowSlack);
      return !access.inWindow;
    }
    if (age > tenant.roughEntries / 2 && learned.victimBadness > 0 &&
        badness(learned, idle, access.hits, shape) > learned.victimBadness) {
      adjustWindow(holding, -kNarrowEscapeWeight);
    }
    return true;
  }

  // ---- For the holder of the shard's lock.

  static void learn(const Holding& holding, const History::Return& returned);

  // Whether the new entry is to be marked as in the window.
  bool enqueue(const Tenant& tenant, uint64_t hash, Shape shape);

  std::optional<Victim> choose(const Tenant& tenant, std::optional<Tier> tier);

 private:
  static constexpr float kWindowSlack = 0.1F;

  // A hit on an entry that was about to leave is evidence against the window too. Without it, a
  // loop that evicts nothing from the main part would let the window grow unopposed.
  static constexpr float kNarrowEscapeWeight = 0.2F;

  // The root is a compromise between saving requests and saving bytes.
  static float badness(const Learned& learned, float idle, uint32_t hits, Shape shape) {
    const float weight =
        1 + static_cast<float>(std::min(hits, Ghost::kMaxHits)) * learned.hitWeight;
    const float size =
        learned.bytesAreScarce ? std::sqrt(static_cast<float>(shape.entryBytes())) : 1;
    return idle * size / weight;
  }

  static void adjustWindow(const Holding& holding, float steps);
  bool windowExceeds(const Tenant& tenant, float share) const;
  std::optional<Located> leaveWindow(const Tenant& tenant);
  float prospect(const Tenant& tenant, const Entry& entry) const;
  std::pair<Handle, float> sampleWorst(const Tenant& tenant, std::optional<Tier> tier);

  const Commons& commons_;
  Slabs& slabs_;
  Holdings& holdings_;
  EntryStore& store_;
  Sampler& sampler_;
  Turn& turn_;
};

}  // namespace tiercache
