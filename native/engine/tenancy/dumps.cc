#include "engine/tenancy/dumps.h"

namespace tiercache {

uint64_t Dumps::activity(Tenant& tenant) {
  if (!tenant.isWatched) tenant.isWatched = true;
  return tenant.writes + tenant.looks;
}

void Dumps::renew(Tenant& tenant) {
  constexpr uint64_t kLeaseMicros = 60'000'000;
  tenant.dumpLease = os::nowMicros() + kLeaseMicros;
}

uint32_t Dumps::begin(Tenant& tenant) {
  const WriteLock lock(core_);
  if (tenant.isDumped && tenant.dumpLease > os::nowMicros()) return 0;
  tenant.dumpTicket = tenant.dumpTicket % UINT32_MAX + 1;
  renew(tenant);
  core_.region.filterOf(tenant.id).clear();
  tenant.isDumped = true;
  return tenant.dumpTicket;
}

uint32_t Dumps::evictSome(Tenant& tenant, uint32_t ticket, uint32_t cursor) {
  const WriteLock lock(core_);
  if (!tenant.isDumped || tenant.dumpTicket != ticket || cursor >= Index::kTagCount) return 0;
  tenant.evictions += writer_.removeInSegment(tenant, {}, cursor, Removal::Evicted);
  return cursor % Index::kTagCount;
}

void Dumps::end(Tenant& tenant, uint32_t ticket) {
  const WriteLock lock(core_);
  if (tenant.dumpTicket == ticket) tenant.isDumped = false;
}

}  // namespace tiercache
