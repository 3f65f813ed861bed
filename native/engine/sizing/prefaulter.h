#pragma once

#include "engine/entries/cache_view.h"
#include "engine/region/pages.h"

namespace tiercache {

// Has the mover fault in the huge pages that a growing cache is about to use. Clearing one can take
// milliseconds, which would otherwise fall on a single write.
class Prefaulter {
 public:
  // `prefaultUpTo` is in slabs.
  Prefaulter(const CacheView& cache, SlabAllocator& slabAllocator, Pages& pages,
             std::array<Published<uint32_t>, 2>& prefaultUpTo)
      : cache_(cache), slabAllocator_(slabAllocator), pages_(pages), prefaultUpTo_(prefaultUpTo) {}

  bool isBehind() const { return isBehind(kFast) || isBehind(kSlow); }

  // Call without a lock.
  void catchUp() {
    for (const Tier tier : kTiers) {
      if (!isBehind(tier)) continue;
      const uint32_t from = firstUnfaulted(tier);
      const uint32_t to = from + pages_.slabsPerHugePage();
      prefaultUpTo_[tier] = to;
      pages_.populate(tier, from, to);
      const uint32_t limit = cache_.slabs.state(tier).limit;
      // The tier may have shrunk meanwhile.
      if (to > limit)
        pages_.release(SlabAllocatorLock(slabAllocator_, os::kForever), tier, limit, to);
    }
  }

 private:
  // A small cache takes no memory ahead of need.
  static constexpr uint32_t kMinUsedPages = 8;

  uint32_t firstUnfaulted(Tier tier) const {
    const uint32_t perPage = pages_.slabsPerHugePage();
    return std::max(prefaultUpTo_[tier].get(),
                    cache_.slabs.state(tier).touched / perPage * perPage);
  }

  bool isBehind(Tier tier) const {
    if (cache_.settings.memory[tier].backing != os::Backing::Private) return false;
    const TierSlabs& state = cache_.slabs.state(tier);
    const uint32_t perPage = pages_.slabsPerHugePage();
    const uint32_t lead =
        std::clamp(state.touched / 32, 2 * perPage, Pages::kMostPrefaultedPages * perPage);
    return state.touched >= kMinUsedPages * perPage &&
           firstUnfaulted(tier) < state.touched + lead &&
           firstUnfaulted(tier) + perPage <= state.limit;
  }

  const CacheView& cache_;
  SlabAllocator& slabAllocator_;
  Pages& pages_;
  std::array<Published<uint32_t>, 2>& prefaultUpTo_;
};

}  // namespace tiercache
