#include "engine/tenancy/model_port.h"

#include "engine/tenancy/budgets.h"
#include "os/error.h"

namespace tiercache {
namespace {

// Takes the admin lock with a timeout. A stopped process may hold that lock, and must not keep
// the modeller's thread from ending.
class TimedAdminLock : public AdminLock {
 public:
  explicit TimedAdminLock(Shards& shards) : AdminLock(shards, 500'000) {
    if (!*this) throw Error("BUSY", "Another process holds one of the cache's locks. Try again.");
  }
};

// Above one for a pool that has less of the fast tier than its curve asks for.
float fastWeightOf(uint64_t budget, uint64_t used) {
  if (budget == 0 || used == 0) return 1;
  return std::clamp(static_cast<float>(budget) / static_cast<float>(used), 0.5F, 2.0F);
}

}  // namespace

uint32_t ModelPort::request(PoolId tenant) {
  uint32_t ticket = 0;
  {
    const AdminLock admin(shards_);
    ticket = state_.requested + 1;
    if (tenant != 0) {
      admin.poolAt(tenant).curveIsWanted = true;
    } else {
      state_.rebalanceTicket = ticket;
    }
    state_.requested = ticket;
  }
  interrupt();
  return ticket;
}

std::vector<double> ModelPort::curve(const Tenant& tenant) {
  const AdminLock admin(shards_);
  const std::span<double> pairs = curveOf(tenant.id).first(size_t{2} * tenant.curvePoints);
  return {pairs.begin(), pairs.end()};
}

bool ModelPort::claim(bool listens) {
  if (state_.lock.lock(0) == os::RobustMutex::Outcome::Busy) return false;
  ring_.hasListener = listens;
  state_.isRunning = true;
  hadModeller_ = ring_.taken != 0;
  return true;
}

void ModelPort::resign() {
  ring_.hasListener = false;
  state_.isRunning = false;
  state_.lock.unlock();
}

void ModelPort::wait(uint64_t micros) {
  os::Bell& wakeup = ring_.wakeup;
  wakeup.wait(bellTicket_, micros);
  bellTicket_ = wakeup.ticket();
}

ModelPort::Survey ModelPort::survey() {
  const TimedAdminLock admin(shards_);
  Survey survey{{},
                {cache_.usableBytes(kFast), cache_.usableBytes(kSlow)},
                state_.requested,
                state_.rebalanceTicket,
                hadModeller_};
  const std::vector<uint64_t> budgets = budgetsOf(cache_);
  for (const Pool& pool : cache_.pools()) {
    const Tenant& tenant = cache_.poolAt(pool.tenantId);
    if (pool.id == 0 || tenant.isDropping) continue;
    // A miss has no class until its value is written.
    const uint64_t misses =
        tenant.hasPenaltyClasses ? usage::total(cache_, pool, &ShardPool::inserts) : pool.misses();
    const Usage used = usage::exact(cache_, pool);
    survey.pools.push_back({.id = pool.id,
                            .tenantId = pool.tenantId,
                            .name = std::string(tenant.name()),
                            .policy = {pool.policy, pool.samples},
                            .hasPenaltyClasses = tenant.hasPenaltyClasses,
                            .isOrdered = tenant.isOrdered,
                            .curveIsWanted = pool.curveIsWanted,
                            .reads = pool.hits(kFast) + pool.hits(kSlow) + misses,
                            .misses = misses,
                            .entries = used.entries,
                            .bytes = used.bytes,
                            .fastBytes = usage::exact(cache_, pool, kFast).bytes,
                            .savedBytes = usage::total(cache_, pool, &ShardPool::savedBytes),
                            .minBytes = tenant.minBytes,
                            .maxBytes = tenant.maxBytes,
                            .fixedBudget = tenant.fixedBudget,
                            .budget = budgets[poolNumber(pool.id)],
                            .sampledBelow = pool.sampledBelow,
                            .missMillis = usage::missMillis(cache_, pool),
                            .isCostHinted = pool.hintedMissMillis != 0,
                            .ttlMillis = tenant.ttlMillis});
  }
  return survey;
}

void ModelPort::setSampling(PoolId id, uint64_t sampledBelow) {
  if (cache_.poolAt(id).id == id) cache_.poolAt(id).sampledBelow = sampledBelow;
}

void ModelPort::decide(std::span<const Decision> decisions) {
  const TimedAdminLock admin(shards_);
  // The strategy may have changed since the modeller last looked.
  if (!cache_.adminState.hasBudgets || cache_.adminState.sharesEqually) return;
  bool hasFastBudgets = false;
  for (const Decision& decision : decisions) {
    Pool& pool = admin.poolAt(decision.id);
    if (pool.id != decision.id) continue;
    pool.budget = decision.budget;
    pool.fastBudget = decision.fastBudget;
    if (!cache_.enforcesFastBudgets())
      pool.fastWeight = fastWeightOf(decision.fastBudget, usage::exact(cache_, pool, kFast).bytes);
    hasFastBudgets = hasFastBudgets || decision.fastBudget != 0;
    if (decision.samples == 0 || pool.policy != PolicyKind::Dlru) continue;
    pool.samples = decision.samples;
    pool.samplesAreModelled = true;
  }
  admin.adminState().hasFastBudgets = hasFastBudgets;
}

void ModelPort::publishCurve(PoolId id, std::span<const double> pairs) {
  const TimedAdminLock admin(shards_);
  Pool& pool = admin.poolAt(id);
  if (pool.id != id) return;
  const std::span<double> target = curveOf(id);
  pairs = pairs.first(std::min(pairs.size(), target.size()));
  pool.curvePoints = 0;
  std::copy(pairs.begin(), pairs.end(), target.begin());
  pool.curvePoints = pairs.size() / 2;
  pool.curveIsWanted = false;
}

}  // namespace tiercache
