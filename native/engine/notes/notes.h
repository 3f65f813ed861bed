// What a tenant's policy keeps beside the entries. All of it is advice: losing it costs only
// misses.
#pragma once

#include "engine/notes/history.h"
#include "engine/notes/miniatures.h"
#include "engine/notes/window.h"

namespace tiercache {

// Readers use these too.
struct Learned {
  Published<float> windowShare;
  Published<float> hitWeight;
  Published<float> victimBadness;  // The recent mean.
  Published<float> turnover;       // Requests in which as much arrives as the tenant holds.
  Published<bool> bytesAreScarce;  // Else `maxEntries` is, and sizes do not matter.
  Published<double> inflation;
  float lruWeight;  // LFU has the rest.
};

// Slabs for these are taken from the budget, and only once the tenant has had to evict.
struct Notes {
  alignas(kCacheLine) Window window;  // Every insert writes its first line.
  History history;
  bool areWanted;
  Miniatures miniatures;

  std::array<PageList*, 3> pageLists() {
    return {&window.pages(), &history.pages(), &miniatures.pages()};
  }
};

}  // namespace tiercache
