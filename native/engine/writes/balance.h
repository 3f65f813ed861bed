#pragma once

#include <functional>

#include "engine/writes/reclaimer.h"

namespace tiercache {

class Neighbours {
 public:
  // Runs `work` under another shard's lock. Only a steward waits for that lock for long: anyone
  // else may get false.
  virtual bool visit(ShardId shard, const Turn& visitor,
                     const std::function<void(Reclaimer&)>& work) = 0;

 protected:
  ~Neighbours() = default;
};

// What an eviction is for. A slot freed in another shard is of no use here, so for memory a visit
// evicts a slab's worth. For a quota one entry is enough.
struct Purpose {
  bool isForWrite = false;
  bool isForQuota = false;
  const Tenant* quotaHead = nullptr;  // As for Holdings::quota.
};

// Keeps one shard's decisions right for the whole cache, by visiting the others.
//
// Keys are spread evenly, so one policy over the whole would leave a tenant about as many entries
// in each of its shards. A shard therefore evicts its own, unless it has clearly fewer than its
// share. In a steady cache that is nearly always, and writers to different shards never meet.
class Balance {
 public:
  Balance(const Commons& commons, Reclaimer& own, Neighbours& neighbours, Turn& turn)
      : commons_(commons),
        own_(own),
        shard_(own.holdings().shard()),
        neighbours_(neighbours),
        turn_(turn) {}

  // Evicts from the payer, in whichever shard should give.
  bool evict(const Tenant& payer, std::optional<Tier> tier, Purpose purpose);

  // Demotes likewise. With no owner, anyone's coldest entry.
  bool demote(const Tenant* owner);

  // Moves any one entry of the slow tier up, in whichever shard has one.
  bool promoteAny();

  // Has a shard that advertises unused memory give some to the depot.
  bool takeIdleMemory() { return !commons_.gauges.roomy.isEmpty() && visitRoomy(); }

  // Before a write is refused: has every shard give back what it can, and counts every tenant
  // again.
  bool canvass();

  // Borrows quota that another shard advertises, or with `fromAnyone` all that there is. Throws
  // Contended rather than miss any, since the limits are exact.
  bool borrow(const Tenant* head, uint64_t wanted, bool fromAnyone);

 private:
  bool visit(ShardId shard, const std::function<void(Reclaimer&)>& work);
  bool visitRoomy();
  bool evictIn(ShardId shard, const Tenant* payer, std::optional<Tier> tier, Purpose purpose);
  bool demoteIn(ShardId shard, const Tenant* owner);
  uint64_t takeQuota(Reclaimer& lender, const Tenant* head, uint64_t wanted);
  ShardId chooseGiver(const Tenant& account, std::optional<Tier> tier);
  ShardId findOldest(const Tenant& account, std::optional<Tier> tier);
  ShardId findColder(bool isForDemotion, std::optional<Tier> tier);

  const Commons& commons_;
  Reclaimer& own_;
  const ShardId shard_;
  Neighbours& neighbours_;
  Turn& turn_;
  uint32_t stepsToNextDuel_ = 0;
};

}  // namespace tiercache
