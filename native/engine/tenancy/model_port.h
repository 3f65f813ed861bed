#pragma once

#include <vector>

#include "engine/shards/shard_lock.h"

namespace tiercache {

// The engine's side of modelling, which lib/budgets does. Any thread may use it. Callers ask for
// work through the region, since the one modeller may run in another process.
class ModelPort {
 public:
  struct PoolReport {
    PoolId id;
    PoolId tenantId;
    std::string name;
    PolicyChoice policy;
    bool hasPenaltyClasses;
    bool isOrdered;
    bool curveIsWanted;
    uint64_t reads;
    uint64_t misses;
    uint64_t entries;
    uint64_t bytes;
    uint64_t fastBytes;
    uint64_t savedBytes;  // By compression.
    uint64_t minBytes;
    uint64_t maxBytes;
    uint64_t fixedBudget;
    uint64_t budget;
    uint64_t sampledBelow;
    float missMillis;
    bool isCostHinted;
    double ttlMillis;
  };

  struct Survey {
    std::vector<PoolReport> pools;
    std::array<uint64_t, 2> usableBytes;
    uint32_t ticket;
    uint32_t rebalanceTicket;
    bool hadModeller;  // Whether an earlier modeller has already taken samples.
  };

  struct Decision {
    PoolId id;
    uint64_t budget;
    uint64_t fastBudget;
    uint8_t samples;  // Zero: unchanged.
  };

  ModelPort(Shards& shards, const Region& region)
      : shards_(shards),
        cache_(shards.cache()),
        state_(region.header().model),
        ring_(region.header().samples),
        curves_(region.curves()) {}

  // ---- For whoever wants something modelled.

  // Asks for a tenant's curve, or with zero for new budgets. Returns a ticket.
  uint32_t request(PoolId tenant);
  bool isServed(uint32_t ticket) const { return static_cast<int32_t>(state_.served - ticket) >= 0; }

  // Pairs of bytes and miss ratio.
  std::vector<double> curve(const Tenant& tenant);

  // ---- For the modeller, on one thread from `claim` to `resign`.

  // False while another modeller lives.
  bool claim(bool listens);
  void resign();

  // Returns when samples or requests may be waiting, when `interrupt` is called, or after the time.
  void wait(uint64_t micros);
  void interrupt() { ring_.wakeup.ring(); }

  bool hasRequests() const { return state_.requested != state_.served; }
  Survey survey();
  void setSampling(PoolId id, uint64_t sampledBelow);
  void decide(std::span<const Decision> decisions);
  void publishCurve(PoolId id, std::span<const double> pairs);
  void serve(uint32_t ticket) { state_.served = ticket; }

 private:
  std::span<double> curveOf(PoolId id) const {
    return curves_.subspan(poolNumber(id) * (curves_.size() / kMaxPools),
                           curves_.size() / kMaxPools);
  }

  Shards& shards_;
  const CacheView& cache_;
  ModelState& state_;
  SampleRingState& ring_;
  std::span<double> curves_;  // The admin lock guards them.
  uint32_t bellTicket_ = 0;
  bool hadModeller_ = false;
};

}  // namespace tiercache
