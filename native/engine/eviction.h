#pragma once

#include "engine/records.h"
#include "engine/sampler.h"

namespace tiercache {

// Decides who leaves the cache, from either tier. Needs the write lock.
class Eviction {
 public:
  Eviction(Core& core, Records& records, Sampler& sampler)
      : core_(core), records_(records), sampler_(sampler) {}

  // False when there is nothing to evict.
  bool evictOne(Tenant& owner, std::optional<Tier> tier = std::nullopt);

 private:
  Core& core_;
  Records& records_;
  Sampler& sampler_;
};

}  // namespace tiercache
