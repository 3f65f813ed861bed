#pragma once

#include "engine/recovery/write_lock.h"

namespace tiercache {

// Has the mover fault in the huge pages that a growing cache is about to use. Clearing one can take
// milliseconds, which would otherwise fall on a single write.
class Warmer {
 public:
  explicit Warmer(Core& core) : core_(core) {}

  bool isBehind() const { return isBehind(kFast) || isBehind(kSlow); }

  // Call without the lock.
  void catchUp() {
    for (const Tier tier : kTiers) {
      if (!isBehind(tier)) continue;
      const uint64_t from = coldFrom(tier);
      const uint64_t to = from + os::kHugePage;
      os::Mapping& memory = core_.region.memory(tier);
      core_.header.warmUpTo[tier] = to;
      memory.populate(from, to);
      if (to <= limitBytes(tier)) continue;
      // The tier shrank meanwhile.
      const WriteLock lock(core_);
      memory.release(std::max(from, limitBytes(tier)), to);
    }
  }

 private:
  // A small cache takes no memory ahead of need.
  static constexpr uint64_t kLeastUsedBytes = 16 << 20;
  static constexpr uint64_t kLeadBytes = 2 * os::kHugePage;

  uint64_t usedBytes(Tier tier) const {
    return uint64_t{core_.slabs.state(tier).touched} * core_.settings.slabBytes;
  }
  uint64_t limitBytes(Tier tier) const {
    return uint64_t{core_.slabs.state(tier).limit} * core_.settings.slabBytes;
  }

  uint64_t coldFrom(Tier tier) const {
    return std::max(core_.header.warmUpTo[tier].get(),
                    usedBytes(tier) / os::kHugePage * os::kHugePage);
  }

  bool isBehind(Tier tier) const {
    const uint64_t used = usedBytes(tier);
    return used >= kLeastUsedBytes && coldFrom(tier) < used + kLeadBytes &&
           coldFrom(tier) + os::kHugePage <= limitBytes(tier) &&
           core_.settings.memory[tier].backing == os::Backing::Private;
  }

  Core& core_;
};

}  // namespace tiercache
