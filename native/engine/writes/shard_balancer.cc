#include "engine/writes/shard_balancer.h"

#include <cmath>

namespace tiercache {

bool ShardBalancer::visit(ShardId shard, const std::function<void(Reclaimer&)>& work) {
  const bool gotLock = neighbours_.visit(shard, context_, work);
  context_.wasRefused = context_.wasRefused || !gotLock;
  return gotLock;
}

bool ShardBalancer::reclaimSurplus() {
  ShardSet& shardsWithSurplus = cache_.unlocked.shardsWithSurplus;
  const std::optional<ShardId> shard = shardsWithSurplus.after(shard_);
  bool hasFreed = false;
  if (!shard) return false;
  visit(*shard, [&](Reclaimer& other) {
    hasFreed = other.giveBackIdleSlabs();
    if (!hasFreed) shardsWithSurplus.remove(*shard);
  });
  return hasFreed;
}

bool ShardBalancer::reclaimFromAllShards() {
  bool hasFreed = false;
  for (ShardId shard = 0; shard < cache_.settings.shardCount; shard++) {
    if (shard == shard_) continue;
    visit(shard, [&](Reclaimer& other) {
      hasFreed |= other.reaper().reclaim();
      hasFreed |= other.giveBackIdleSlabs();
    });
  }
  for (const Pool& pool : cache_.pools()) {
    if (pool.id != 0) usage::renew(cache_, pool);
  }
  return hasFreed;
}

// Finds the shard with the pool's longest idle entry. When each shard has only a few large
// entries, their counts do not show which shard should evict.
ShardId ShardBalancer::findOldest(const Pool& pool, std::optional<Tier> tier) {
  constexpr uint32_t kMaxVisits = 8;
  ShardId oldest = shard_;
  uint64_t longest = own_.longestIdle(pool, tier);
  const uint32_t start = context_.random.below(pool.shardCount);
  for (uint32_t step = 0, visits = 0; step < pool.shardCount && visits < kMaxVisits; step++) {
    const ShardId shard = pool.firstShard + (start + step) % pool.shardCount;
    if (shard == shard_ || usage::inShard(cache_.shards[shard], pool, tier).entries == 0) continue;
    visits++;
    visit(shard, [&](Reclaimer& other) {
      const uint64_t idle = other.longestIdle(pool, tier);
      if (idle <= longest) return;
      longest = idle;
      oldest = shard;
    });
  }
  return oldest;
}

ShardId ShardBalancer::chooseVictimShard(const Pool& pool, std::optional<Tier> tier) {
  constexpr uint64_t kFewEntries = 32;
  const uint64_t here = own_.shardPools().of(pool, tier).entries;
  if (pool.shardCount == 1) return pool.firstShard;

  const Usage whole = usage::rough(cache_, pool, tier);
  const uint64_t slabBytes = cache_.settings.slabBytes;
  const uint64_t mean = whole.entries / pool.shardCount;
  if (mean < kFewEntries && 2 * whole.bytes > whole.entries * slabBytes)
    return findOldest(pool, tier);
  if (here != 0 && 16 * here >= 15 * mean) return shard_;

  // Evening out a difference of a slab or two would only move those slabs back and forth.
  const uint64_t perSlab = whole.entries * slabBytes / (whole.bytes + 1);
  if (here != 0 && mean <= here + perSlab) return shard_;
  ShardId fullest = shard_;
  uint64_t most = here == 0 ? 0 : here + 2 * perSlab;
  for (ShardId shard = pool.firstShard; shard < pool.endShard(); shard++) {
    const uint64_t entries = usage::inShard(cache_.shards[shard], pool, tier).entries;
    if (entries <= most) continue;
    most = entries;
    fullest = shard;
  }
  return fullest;
}

// When tenants have no budgets and some use only a few of the shards, entry counts cannot show that
// a shard has too much memory. So this shard's coldest entries are now and then compared with a
// random shard's, and the next comparison comes sooner if that shard's were colder.
ShardId ShardBalancer::findColder(bool isForDemotion, std::optional<Tier> tier) {
  constexpr uint32_t kStepsIfNotColder = 256;
  constexpr uint32_t kStepsIfColder = 16;
  constexpr float kMargin = 0.2F;
  if (!cache_.adminState.hasNarrowTenants || stepsToNextComparison_-- > 0) return shard_;
  const uint32_t shards = cache_.settings.shardCount;
  const ShardId candidate = (shard_ + 1 + context_.random.below(shards - 1)) % shards;
  float theirs = HUGE_VALF;
  visit(candidate, [&](Reclaimer& other) { theirs = other.marginalWarmth(isForDemotion, tier); });
  const bool isColder =
      theirs + kMargin * std::abs(theirs) < own_.marginalWarmth(isForDemotion, tier);
  stepsToNextComparison_ = isColder ? kStepsIfColder : kStepsIfNotColder;
  return isColder ? candidate : shard_;
}

// With a null `victimPool`, evicts from the pool of the oldest sampled entry in that shard.
bool ShardBalancer::evictIn(ShardId shard, const Pool* victimPool, std::optional<Tier> tier,
                            EvictionReason reason) {
  bool hasFreed = false;
  visit(shard, [&](Reclaimer& other) {
    if (victimPool == nullptr) victimPool = other.arbiter().poolOfOldest(tier);
    if (victimPool == nullptr) return;
    const auto bytesUsed = [&] { return other.shardPools().of(*victimPool).bytes; };
    const uint64_t before = bytesUsed();
    hasFreed = other.reaper().reclaim(reason.quotaTenant);
    for (bool mayContinue = !hasFreed;
         mayContinue && other.eviction().evictOne(*victimPool, tier, reason.isForWrite);) {
      hasFreed = true;
      mayContinue = !reason.isForQuota && before - bytesUsed() < cache_.settings.slabBytes &&
                    !other.arbiter().isProtected(*victimPool);
    }
    if (reason.isForQuota) {
      takeQuota(other, reason.quotaTenant, UINT64_MAX);
    } else {
      other.giveBackIdleSlabs();
    }
  });
  return hasFreed;
}

bool ShardBalancer::evict(const Pool& victimPool, std::optional<Tier> tier, EvictionReason reason) {
  if (cache_.isSharded()) {
    if (!cache_.adminState.hasBudgets && reason.quotaTenant == nullptr) {
      const ShardId colder = findColder(false, tier);
      if (colder != shard_ && evictIn(colder, nullptr, tier, reason)) return true;
    }
    const ShardId victimShard = chooseVictimShard(victimPool, tier);
    if (victimShard != shard_ && evictIn(victimShard, &victimPool, tier, reason)) return true;
    if (own_.shardPools().of(victimPool, tier).entries == 0) return false;
  }
  return own_.eviction().evictOne(victimPool, tier, reason.isForWrite);
}

bool ShardBalancer::demoteIn(ShardId shard, const Pool* pool) {
  uint64_t freed = 0;
  visit(shard, [&](Reclaimer& other) {
    for (uint64_t bytes = 1; bytes != 0 && freed < cache_.settings.slabBytes; freed += bytes)
      bytes = other.demoteOne(pool);
    other.giveBackIdleSlabs();
  });
  return freed != 0;
}

bool ShardBalancer::demote(const Pool* pool) {
  if (!cache_.isSharded()) return own_.demoteOne(pool) != 0;
  if (pool == nullptr) {
    const ShardId colder = findColder(true, kFast);
    if (colder != shard_ && demoteIn(colder, nullptr)) return true;
  }
  const Pool* victimPool = pool != nullptr ? pool : &own_.lastDemoted();
  if (pool == nullptr && own_.shardPools().totals().entries[kFast] == 0) {
    victimPool = own_.arbiter().chooseLastResort(kFast);
  }
  if (victimPool != nullptr && victimPool->id != 0) {
    const bool hasEntriesHere = own_.shardPools().of(*victimPool, kFast).entries != 0;
    const bool mustLook = pool != nullptr || own_.shardPools().totals().entries[kFast] == 0;
    const ShardId victimShard =
        hasEntriesHere || mustLook ? chooseVictimShard(*victimPool, kFast) : shard_;
    if (victimShard != shard_ && demoteIn(victimShard, victimPool)) return true;
    if (!hasEntriesHere) pool = nullptr;
  }
  return own_.demoteOne(pool) != 0;
}

bool ShardBalancer::promoteAny() {
  bool hasMoved = own_.promoteAny();
  for (ShardId shard = 0; !hasMoved && shard < cache_.settings.shardCount; shard++) {
    if (shard == shard_ || cache_.shards[shard].state.totals.entries[kSlow] == 0) continue;
    visit(shard, [&](Reclaimer& other) {
      hasMoved = other.promoteAny();
      other.giveBackIdleSlabs();
    });
  }
  return hasMoved;
}

// The lender keeps half of what it has to spare, unless more is wanted. A death between the two
// stores loses quota, which the audit after the repair restores.
uint64_t ShardBalancer::takeQuota(Reclaimer& lender, const Tenant* tenant, uint64_t wanted) {
  const Quota theirs = lender.shardPools().quota(tenant);
  const uint64_t taken = std::min(theirs.spare(), std::max(wanted, theirs.spare() / 2));
  theirs.grant -= taken;
  own_.shardPools().quota(tenant).grant += taken;
  if (theirs.spare() <= theirs.negligible) theirs.lenders.remove(lender.shardPools().shard());
  return taken;
}

bool ShardBalancer::borrow(const Tenant* tenant, uint64_t wanted, bool fromAnyone) {
  const ShardSet& lenders = tenant != nullptr ? tenant->lenders : cache_.unlocked.lenders;
  const Tenant& range = tenant != nullptr ? *tenant : cache_.poolTable[0];
  uint64_t taken = 0;
  const auto ask = [&](ShardId shard) {
    if (!visit(shard, [&](Reclaimer& other) { taken += takeQuota(other, tenant, wanted); }))
      throw Contended{};
  };
  for (ShardId shard = range.firstShard; fromAnyone && shard < range.endShard(); shard++) {
    if (shard != shard_) ask(shard);
  }
  for (std::optional<ShardId> shard; taken == 0 && (shard = lenders.after(shard_));) ask(*shard);
  if (taken == 0 && cache_.unlocked.needsAudit) throw Contended{};
  return taken != 0;
}

}  // namespace tiercache
