#pragma once

#include <functional>

#include "engine/writes/reclaimer.h"

namespace tiercache {

// Lets a shard work in the other shards without depending on the class that holds them.
class Neighbours {
 public:
  // Runs `work` under another shard's lock. Only the admin waits for that lock indefinitely.
  // Other callers get false if it is busy.
  virtual bool visit(ShardId shard, const LockContext& visitor,
                     const std::function<void(Reclaimer&)>& work) = 0;

 protected:
  ~Neighbours() = default;
};

// Says why an eviction is needed. To free memory, another shard must evict a slab's worth, since
// only whole slabs pass between shards. To free quota, one entry is enough.
struct EvictionReason {
  bool isForWrite = false;
  bool isForQuota = false;
  const Tenant* quotaTenant = nullptr;  // As for ShardPools::quota.
};

// Decides in which shard to evict or demote, so that the shards together act as one cache.
//
// Keys are spread evenly, so one policy over the whole would leave a pool about as many entries in
// each of its shards. A shard therefore evicts its own, unless it has clearly fewer than its share.
// In a steady cache that is nearly always, and writers to different shards never meet.
class ShardBalancer {
 public:
  ShardBalancer(const CacheView& cache, Reclaimer& own, Neighbours& neighbours,
                LockContext& context)
      : cache_(cache),
        own_(own),
        shard_(own.shardPools().shard()),
        neighbours_(neighbours),
        context_(context) {}

  // Evicts entries of `victimPool`, in this shard or in one that has clearly more of them.
  bool evict(const Pool& victimPool, std::optional<Tier> tier, EvictionReason reason);

  // Demotes likewise. With a null pool, it takes the coldest entry of any.
  bool demote(const Pool* pool);

  // Promotes any one entry of the slow tier, in whichever shard has one.
  bool promoteAny();

  // Has a shard that advertises unused memory give some to the slab allocator.
  bool takeIdleMemory() { return !cache_.unlocked.shardsWithSurplus.isEmpty() && reclaimSurplus(); }

  // The last step before a write is refused. It has every other shard give back what it can, and
  // recomputes every pool's rough sums.
  bool reclaimFromAllShards();

  // Borrows quota from a shard that advertises some, or with `fromAnyone` from every shard. The
  // limits are exact, so it throws Contended if a shard is busy, and never skips one.
  bool borrow(const Tenant* tenant, uint64_t wanted, bool fromAnyone);

 private:
  bool visit(ShardId shard, const std::function<void(Reclaimer&)>& work);
  bool reclaimSurplus();
  bool evictIn(ShardId shard, const Pool* victimPool, std::optional<Tier> tier,
               EvictionReason reason);
  bool demoteIn(ShardId shard, const Pool* pool);
  uint64_t takeQuota(Reclaimer& lender, const Tenant* tenant, uint64_t wanted);
  ShardId chooseVictimShard(const Pool& pool, std::optional<Tier> tier);
  ShardId findOldest(const Pool& pool, std::optional<Tier> tier);
  ShardId findColder(bool isForDemotion, std::optional<Tier> tier);

  const CacheView& cache_;
  Reclaimer& own_;
  const ShardId shard_;
  Neighbours& neighbours_;
  LockContext& context_;
  uint32_t stepsToNextComparison_ = 0;
};

}  // namespace tiercache
