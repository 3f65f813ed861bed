#include "engine/tenancy/model_port.h"

#include "engine/eviction/arbiter.h"
#include "engine/recovery/write_lock.h"
#include "os/error.h"

namespace tiercache {
namespace {

// A stopped process may hold the lock, and the modeller's thread must stay free to end.
class PatientLock : public WriteLock {
 public:
  explicit PatientLock(Core& core) : WriteLock(core, 500'000) {
    if (!*this) throw Error("BUSY", "Another process holds the cache's write lock. Try again.");
  }
};

}  // namespace

uint32_t ModelPort::request(Tenant* tenant) {
  uint32_t ticket = 0;
  {
    const WriteLock lock(core_);
    ticket = state_.requested + 1;
    if (tenant != nullptr) {
      tenant->curveIsWanted = true;
    } else {
      state_.rebalanceTicket = ticket;
    }
    state_.requested = ticket;
  }
  interrupt();
  return ticket;
}

std::vector<double> ModelPort::curve(const Tenant& tenant) {
  const WriteLock lock(core_);
  const std::span<double> pairs =
      core_.region.curveOf(tenant.id).first(size_t{2} * tenant.curvePoints);
  return {pairs.begin(), pairs.end()};
}

bool ModelPort::claim(bool listens) {
  if (state_.lock.tryLock() == os::RobustMutex::Outcome::Busy) return false;
  core_.header.samples.hasListener = listens;
  state_.isRunning = true;
  hadModeller_ = core_.header.samples.taken != 0;
  return true;
}

void ModelPort::resign() {
  core_.header.samples.hasListener = false;
  state_.isRunning = false;
  state_.lock.unlock();
}

void ModelPort::wait(uint64_t micros) {
  os::Bell& bell = core_.header.samples.bell;
  bell.wait(bellTicket_, micros);
  bellTicket_ = bell.ticket();
}

ModelPort::Survey ModelPort::survey() {
  const PatientLock lock(core_);
  Survey survey{{},
                {core_.usableBytes(kFast), core_.usableBytes(kSlow)},
                state_.requested,
                state_.rebalanceTicket,
                hadModeller_};
  const std::vector<uint64_t> budgets = budgetsOf(core_);
  for (Tenant& tenant : core_.accounts()) {
    const Tenant& head = core_.tenant(tenant.head);
    if (tenant.id == 0 || head.isDropping) continue;
    // A miss has no class until its value is written.
    const uint64_t misses = head.hasClasses ? tenant.inserts.get() : tenant.misses();
    survey.accounts.push_back({.id = tenant.id,
                               .head = tenant.head,
                               .name = std::string(head.name()),
                               .policy = {tenant.policy, tenant.samples},
                               .hasClasses = head.hasClasses,
                               .curveIsWanted = tenant.curveIsWanted,
                               .reads = tenant.hits(kFast) + tenant.hits(kSlow) + misses,
                               .misses = misses,
                               .entries = tenant.entryCount(),
                               .bytes = core_.pools.bytesOf(tenant.id),
                               .minBytes = head.minBytes,
                               .maxBytes = head.maxBytes,
                               .fixedBudget = head.fixedBudget,
                               .budget = budgets[ownerNumber(tenant.id)],
                               .sampledBelow = tenant.sampledBelow,
                               .missMillis = tenant.missMillis(),
                               .isCostHinted = tenant.hintedMissMillis != 0,
                               .ttlMillis = head.ttlMillis});
  }
  return survey;
}

void ModelPort::setSampling(OwnerId id, uint64_t sampledBelow) {
  if (core_.tenant(id).id == id) core_.tenant(id).sampledBelow = sampledBelow;
}

void ModelPort::decide(std::span<const Decision> decisions) {
  const PatientLock lock(core_);
  bool hasFastBudgets = false;
  for (const Decision& decision : decisions) {
    Tenant& tenant = core_.tenant(decision.id);
    if (tenant.id != decision.id) continue;
    tenant.budget = decision.budget;
    tenant.fastBudget = decision.fastBudget;
    hasFastBudgets = hasFastBudgets || decision.fastBudget != 0;
    if (decision.samples == 0 || tenant.policy != PolicyKind::Dlru) continue;
    tenant.samples = decision.samples;
    tenant.samplesAreModelled = true;
  }
  core_.header.hasFastBudgets = hasFastBudgets;
}

void ModelPort::publishCurve(OwnerId id, std::span<const double> pairs) {
  const PatientLock lock(core_);
  Tenant& tenant = core_.tenant(id);
  if (tenant.id != id) return;
  const std::span<double> target = core_.region.curveOf(id);
  pairs = pairs.first(std::min(pairs.size(), target.size()));
  tenant.curvePoints = 0;
  std::copy(pairs.begin(), pairs.end(), target.begin());
  tenant.curvePoints = pairs.size() / 2;
  tenant.curveIsWanted = false;
}

}  // namespace tiercache
