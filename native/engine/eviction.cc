#include "engine/eviction.h"

namespace tiercache {

bool Eviction::evictOne(Tenant& owner, std::optional<Tier> tier) {
  Sample sample;
  sampler_.draw({&owner, tier}, owner.samples, sample);
  Handle victim;
  uint64_t oldest = 0;
  for (const Handle handle : sample) {
    const uint64_t age = core_.access(core_.entry(handle)).age(core_.now());
    if (!victim || age > oldest) std::tie(victim, oldest) = std::pair(handle, age);
  }
  if (!victim) return false;
  records_.remove(*records_.locate(victim).slot, Removal::Evicted);
  return true;
}

}  // namespace tiercache
