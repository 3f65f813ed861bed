// The data that a pool's eviction policy keeps apart from the entries. Losing it costs only extra
// misses.
#pragma once

#include "engine/policy_state/history.h"
#include "engine/policy_state/miniatures.h"
#include "engine/policy_state/window.h"

namespace tiercache {

// The parameters that a policy tunes as it runs. Readers use them too.
struct TunedParameters {
  Published<float> windowShare;
  Published<float> hitWeight;
  Published<float> victimBadness;  // The recent mean.
  // How many requests it takes for as much to be inserted as the pool has.
  Published<float> turnover;
  Published<bool> bytesAreScarce;  // False when `maxEntries` is the limit, so sizes do not matter.
  Published<double> inflation;
  float lruWeight;  // For `adaptive`: the chance of evicting by LRU and not by LFU.
};

// Its slabs are taken from the budget, and only once the pool has had to evict.
struct PolicyState {
  alignas(kCacheLine) Window window;  // Every insert writes its first line.
  History history;
  bool isEnabled;
  Miniatures miniatures;

  std::array<PageList*, 3> pageLists() {
    return {&window.pages(), &history.pages(), &miniatures.pages()};
  }
};

}  // namespace tiercache
