#include "engine/eviction/eviction.h"

#include <cmath>

#include "engine/eviction/rule_input.h"

namespace tiercache {
namespace {

constexpr uint64_t kGhostsPerEntry = 2;

// A ghost's time wraps around, so its range must cover as long as it can stay in the history.
constexpr uint64_t kGhostHorizon = 16;

// Policy state takes whole slabs, which a small pool in a full cache had better use for entries.
constexpr uint32_t kSlabsToStartPolicyState = 16;
constexpr uint32_t kSlabsToKeepPolicyState = 8;

// The `adaptive` policy minimizes regret (Shen 2024, 3.3.4) between two experts, LRU and LFU. A
// weight never falls below kSmallestWeight, so that an expert can recover when the traffic changes.
constexpr float kLearningRate = 0.1F;     // Divided by the root of the number of entries.
constexpr float kRegretDiscount = 0.95F;  // For each eighth of the cache evicted since.
constexpr float kRegretForReused = 1.5F;  // A key that was hit before will probably be hit again.
constexpr float kSmallestWeight = 0.01F;

// An expert loses weight when a key that it evicted is requested again, and loses more the sooner
// that happens. Each loss is divided by how often the expert is used. Otherwise the weights would
// settle where both have equal regret, and the better expert would never win.
void applyRegret(TunedParameters& tuned, const History::Return& returned, uint64_t entries) {
  const bool byLru = returned.ghost.mark != 0;
  const float discount = std::pow(kRegretDiscount, static_cast<float>(returned.newer.size()));
  const float rate = kLearningRate / std::sqrt(static_cast<float>(entries + 1));
  const float loss = discount * (returned.ghost.hits > 0 ? kRegretForReused : 1);
  const float penalty = std::exp(-rate * loss / (byLru ? tuned.lruWeight : 1 - tuned.lruWeight));
  const float lru = tuned.lruWeight * (byLru ? penalty : 1);
  const float lfu = (1 - tuned.lruWeight) * (byLru ? 1 : penalty);
  tuned.lruWeight = std::clamp(lru / (lru + lfu), kSmallestWeight, 1 - kSmallestWeight);
}

}  // namespace

void Eviction::restart(const Pool& pool) {
  ShardPool& shardPool = shardPools_[pool];
  dropPolicyState(pool);
  AutoPolicy::reset(shardPool.tuned);
  shardPool.tuned.lruWeight = 0.5F;
  shardPool.tuned.inflation = 0;
  // The miniatures start at once, so that they have chosen a K by the time the cache first evicts.
  shardPool.policyState.isEnabled = pool.hasMiniaturesIn(shardPools_.shard());
}

void Eviction::dropPolicyState(const Pool& pool) {
  shardPools_[pool].policyState.isEnabled = false;
  shardPools_[pool].policyState.window.clear(slabs_);
  shardPools_[pool].policyState.history.shrinkTo(slabs_, 0);
  shardPools_[pool].policyState.miniatures.clear(slabs_);
}

bool Eviction::canAffordPolicyState(const Pool& pool, uint32_t slabsUsed) const {
  const Tier tier = policyStateTier();
  return shardPools_.of(pool).bytes >= uint64_t{slabsUsed} * cache_.settings.slabBytes ||
         slabs_.freeCount(tier) > slabs_.state(tier).limit / 8;
}

bool Eviction::fitPolicyState(const Pool& pool, bool mayGrow) {
  PolicyState& policyState = shardPools_[pool].policyState;
  if (shardPools_[pool].entryCount() == 0) shardPools_[pool].tuned.inflation = 0;
  if (!policyState.isEnabled) return true;
  if ((shardPools_[pool].entryCount() == 0 && !mayGrow) ||
      !canAffordPolicyState(pool, kSlabsToKeepPolicyState)) {
    dropPolicyState(pool);
    return true;
  }
  const auto lines = static_cast<uint32_t>(
      shardPools_[pool].entryCount() * kGhostsPerEntry / History::kGhostsPerLine + 1);
  if (policyState.history.lines() > lines + lines / 4) policyState.history.shrinkTo(slabs_, lines);
  if (!mayGrow) return true;

  // Policy state never takes more than half of a tier.
  const auto addPage = [&](PageList& pages) {
    const TierSlabs& tier = slabs_.state(policyStateTier());
    return tier.overhead >= tier.limit / 2 || !pages.canGrow(slabs_) ||
           pages.grow(slabs_, policyStateTier());
  };
  const PolicyKind policy = pool.policy;
  if (policy == PolicyKind::Auto && !policyState.window.hasRoom(slabs_)) {
    if (!addPage(policyState.window.pages())) return false;
  }
  if (pool.hasMiniaturesIn(shardPools_.shard())) {
    if (policyState.miniatures.pages().bytes(slabs_) < Miniatures::kBytes) {
      return addPage(policyState.miniatures.pages());
    }
    policyState.miniatures.start();
  }
  if (policyState.history.lines() >= lines || !ruleOf(policy).keepsHistory) return true;
  policyState.history.growTo(slabs_, lines);
  return policyState.history.lines() == lines || addPage(policyState.history.pages());
}

void Eviction::learnFromMiss(const Pool& pool, uint64_t hash) {
  const std::optional<History::Return> returned =
      shardPools_[pool].policyState.history.find(slabs_, hash);
  if (!returned) return;
  if (pool.policy == PolicyKind::Adaptive)
    applyRegret(shardPools_[pool].tuned, *returned, shardPools_[pool].entryCount());
  if (pool.policy == PolicyKind::Auto) AutoPolicy::learn(shardPools_[pool], *returned);
}

void Eviction::recall(const Pool& pool, uint64_t hash, Access& access) {
  const std::optional<History::Return> returned =
      shardPools_[pool].policyState.history.find(slabs_, hash);
  if (!returned) return;
  shardPools_[pool].policyState.history.forget(slabs_, hash, *returned);
  const PolicyKind policy = pool.policy;
  access.interval = toShortCount(returned->ghost.age(access.lastAccess));
  // Under `adaptive` the hits are halved here, because nothing else decays the counts that LFU
  // uses.
  access.hits = returned->ghost.hits / (policy == PolicyKind::Adaptive ? 2 : 1) + 1;
}

void Eviction::remember(const Pool& pool, const Victim& victim) {
  const Access access = cache_.access(victim.located.entry);
  const uint64_t span =
      std::max({access.age(context_.now) / 4, shardPools_[pool].entryCount() * 2 * pool.shardCount,
                static_cast<uint64_t>(shardPools_[pool].tuned.turnover.get())});
  shardPools_[pool].policyState.history.remember(
      slabs_, victim.located.hash,
      Ghost::of(access.lastAccess, span * kGhostHorizon, access.hits, victim.mark));
}

void Eviction::simulate(const Pool& pool, uint64_t hash) {
  constexpr float kAssumedMissMillis = 1;
  Miniatures& miniatures = shardPools_[pool].policyState.miniatures;
  if (!miniatures.wants(hash) || pool.samplesAreModelled) return;
  const float missMillis =
      pool.hintedMissMillis != 0 ? pool.hintedMissMillis.get() : kAssumedMissMillis;
  const uint8_t samples = miniatures.observe(
      slabs_, context_.random, hash, {shardPools_[pool].entryCount(), pool.samples, missMillis});
  if (samples != pool.samples) pool.samples = samples;
}

Handle Eviction::lowestPriority(const Pool& pool, const Sample& sample, const Rule& rule) {
  if (rule.priority == nullptr) return sample.handles[context_.random.below(sample.count)];
  Handle lowest;
  double priority = 0;
  for (const Handle handle : sample) {
    const Entry entry = cache_.entry(handle);
    const double own =
        rule.priority(ruleInputOf(pool, shardPools_[pool], entry.header(), cache_.access(entry),
                                  context_.now, entry.cost(), scoreOf(cache_, entry)));
    if (lowest && own >= priority) continue;
    lowest = handle;
    priority = own;
  }
  if (rule.rescore != nullptr && priority > shardPools_[pool].tuned.inflation) {
    shardPools_[pool].tuned.inflation = priority;
  }
  return lowest;
}

std::optional<Victim> Eviction::chooseByRule(const Pool& pool, std::optional<Tier> tier) {
  PolicyKind kind = pool.policy;
  Sample sample;
  sampler_.draw({&pool, tier}, kind == PolicyKind::Random ? 1 : pool.samples.get(), sample);
  if (sample.count == 0) return std::nullopt;
  if (kind == PolicyKind::Adaptive) {
    kind = context_.random.fraction() < shardPools_[pool].tuned.lruWeight ? PolicyKind::Lru
                                                                          : PolicyKind::Lfu;
  }
  return Victim{store_.locate(lowestPriority(pool, sample, ruleOf(kind))), kind == PolicyKind::Lru};
}

bool Eviction::evictOne(const Pool& pool, std::optional<Tier> tier, bool isForWrite) {
  const PolicyKind policy = pool.policy;
  const std::optional<Victim> victim =
      policy == PolicyKind::Auto ? auto_.choose(pool, tier) : chooseByRule(pool, tier);
  if (!victim || (!isForWrite && static_cast<uint32_t>(victim->located.hash) ==
                                     shardPools_.view().state.newestHash))
    return false;
  remember(pool, *victim);
  store_.remove(*victim->located.slot, Removal::Evicted);
  shardPools_[pool].evictions += 1;

  if (!shardPools_[pool].policyState.isEnabled) {
    shardPools_[pool].policyState.isEnabled =
        (ruleOf(policy).keepsHistory || pool.hasMiniaturesIn(shardPools_.shard())) &&
        canAffordPolicyState(pool, kSlabsToStartPolicyState);
  } else if (shardPools_[pool].entryCount() % 64 == 0) {
    fitPolicyState(pool, false);
  }
  return true;
}

}  // namespace tiercache
