// Policies as priority functions over sampled entries, as in Ditto (Shen 2024, 3.3.3).
// To add one: a name in config.h and lib/options/cache.ts, and a row in rules.cc.
#pragma once

#include "engine/config.h"

namespace tiercache {

// What a rule may know of an entry. Times are in requests.
struct RuleInput {
  double now;
  double age;       // Since the last access.
  double interval;  // Between the last two; infinite for an entry seen once.
  double hits;      // At most 255.
  double bytes;
  double cost;       // 1 unless `set` gave one.
  double score;      // The rule's own, from `rescore`; 0 for a new entry.
  double inflation;  // The highest priority evicted so far.
  double entries;    // In the pool, roughly.
};

struct Rule {
  // The sampled entry with the lowest priority leaves. Null: a random one.
  double (*priority)(const RuleInput&) = nullptr;

  // The new score at each access; `hits` counts that access. Null: entries have none, and are
  // eight bytes smaller.
  double (*rescore)(const RuleInput&) = nullptr;

  // Whether evicted keys are remembered, so that one that returns has an interval.
  bool keepsHistory = false;
};

const Rule& ruleOf(PolicyKind kind);

}  // namespace tiercache
