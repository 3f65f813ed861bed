#include "engine/eviction/eviction.h"

#include "engine/eviction/facts.h"

namespace tiercache {
namespace {

constexpr uint64_t kGhostsPerEntry = 2;

// A ghost's age must read true for as long as it may stay in the history.
constexpr uint64_t kGhostHorizon = 16;

// Notes take whole slabs, which a small tenant of a full cache has better use for.
constexpr uint32_t kSlabsToStartNotes = 16;
constexpr uint32_t kSlabsToKeepNotes = 8;

// Regret minimization (Shen 2024, 3.3.4). The floor lets an expert come back in a later phase.
constexpr float kLearningRate = 0.1F;     // Divided by the root of the number of entries.
constexpr float kRegretDiscount = 0.95F;  // For each eighth of the cache evicted since.
constexpr float kRegretForProven = 1.5F;  // A key that was hit before will probably be hit again.
constexpr float kSmallestWeight = 0.01F;

// An expert whose victim came back loses weight, the more the sooner it did. Each regret is divided
// by how often the expert is asked, or the two would settle at equal regrets and never pick a
// winner.
void regret(Learned& learned, const History::Return& returned, uint64_t entries) {
  const bool byLru = returned.ghost.mark != 0;
  const float discount = std::pow(kRegretDiscount, static_cast<float>(returned.newer.size()));
  const float rate = kLearningRate / std::sqrt(static_cast<float>(entries + 1));
  const float loss = discount * (returned.ghost.hits > 0 ? kRegretForProven : 1);
  const float penalty =
      std::exp(-rate * loss / (byLru ? learned.lruWeight : 1 - learned.lruWeight));
  const float lru = learned.lruWeight * (byLru ? penalty : 1);
  const float lfu = (1 - learned.lruWeight) * (byLru ? 1 : penalty);
  learned.lruWeight = std::clamp(lru / (lru + lfu), kSmallestWeight, 1 - kSmallestWeight);
}

}  // namespace

void Eviction::setPolicy(Tenant& tenant, PolicyChoice policy) {
  dropNotes(tenant);
  AutoPolicy::reset(tenant.learned);
  tenant.learned.lruWeight = 0.5F;
  tenant.learned.inflation = 0;
  tenant.samples = policy.samples;
  tenant.samplesAreModelled = false;
  // The miniatures fill as the cache does, to have a verdict ready by its first evictions.
  tenant.notes.areWanted = policy.kind == PolicyKind::Dlru;
  tenant.policy = policy.kind;
}

void Eviction::dropNotes(Tenant& tenant) {
  tenant.notes.areWanted = false;
  tenant.notes.window.clear(core_.slabs);
  tenant.notes.history.shrinkTo(core_.slabs, 0);
  tenant.notes.miniatures.clear(core_.slabs);
}

bool Eviction::canAffordNotes(const Tenant& tenant, uint32_t slabsHeld) const {
  const Tier tier = notesTier();
  return core_.pools.bytesOf(tenant.id) >= uint64_t{slabsHeld} * core_.settings.slabBytes ||
         core_.slabs.freeCount(tier) > core_.slabs.state(tier).limit / 8;
}

bool Eviction::fitNotes(Tenant& tenant, bool mayGrow) {
  Notes& notes = tenant.notes;
  Slabs& slabs = core_.slabs;
  if (tenant.entryCount() == 0) tenant.learned.inflation = 0;
  if (!notes.areWanted) return true;
  if ((tenant.entryCount() == 0 && !mayGrow) || !canAffordNotes(tenant, kSlabsToKeepNotes)) {
    dropNotes(tenant);
    return true;
  }
  const auto lines =
      static_cast<uint32_t>(tenant.entryCount() * kGhostsPerEntry / History::kGhostsPerLine + 1);
  if (notes.history.lines() > lines + lines / 4) notes.history.shrinkTo(slabs, lines);
  if (!mayGrow) return true;

  // Notes never crowd out half of a tier.
  const auto addPage = [&](PageList& pages) {
    const TierSlabs& tier = slabs.state(notesTier());
    return tier.overhead >= tier.limit / 2 || !pages.canGrow(slabs) ||
           pages.grow(slabs, notesTier());
  };
  const PolicyKind policy = tenant.policy;
  if (policy == PolicyKind::Auto && !notes.window.hasRoom(slabs)) {
    if (!addPage(notes.window.pages())) return false;
  }
  if (policy == PolicyKind::Dlru) {
    if (notes.miniatures.pages().bytes(slabs) < Miniatures::kBytes) {
      return addPage(notes.miniatures.pages());
    }
    notes.miniatures.start();
  }
  if (notes.history.lines() >= lines || !ruleOf(policy).keepsHistory) return true;
  notes.history.growTo(slabs, lines);
  return notes.history.lines() == lines || addPage(notes.history.pages());
}

void Eviction::learnFromMiss(Tenant& tenant, uint64_t hash) {
  core_.touch(notesTier());
  const std::optional<History::Return> returned = tenant.notes.history.find(core_.slabs, hash);
  if (!returned) return;
  if (tenant.policy == PolicyKind::Adaptive) regret(tenant.learned, *returned, tenant.entryCount());
  if (tenant.policy == PolicyKind::Auto) AutoPolicy::learn(tenant, *returned);
}

void Eviction::recall(Tenant& tenant, uint64_t hash, Access& access) {
  const std::optional<History::Return> returned = tenant.notes.history.find(core_.slabs, hash);
  if (!returned) return;
  tenant.notes.history.forget(core_.slabs, hash, *returned);
  const PolicyKind policy = tenant.policy;
  access.interval = compress(returned->ghost.age(access.stamp));
  // Nothing else ages the counts that LFU reads.
  access.hits = returned->ghost.hits / (policy == PolicyKind::Adaptive ? 2 : 1) + 1;
}

void Eviction::remember(Tenant& tenant, const Victim& victim) {
  const Access access = core_.access(victim.located.entry);
  const uint64_t span = std::max({access.age(core_.now()) / 4, tenant.entryCount() * 2,
                                  static_cast<uint64_t>(tenant.learned.turnover.get())});
  tenant.notes.history.remember(
      core_.slabs, victim.located.hash,
      Ghost::of(access.stamp, span * kGhostHorizon, access.hits, victim.mark));
}

void Eviction::simulate(Tenant& tenant, uint64_t hash) {
  constexpr float kAssumedMissMillis = 1;
  Miniatures& miniatures = tenant.notes.miniatures;
  if (!miniatures.wants(hash) || tenant.samplesAreModelled) return;
  const float missMillis =
      tenant.hintedMissMillis != 0 ? tenant.hintedMissMillis.get() : kAssumedMissMillis;
  const uint8_t samples = miniatures.observe(core_.slabs, core_.random, hash,
                                             {tenant.entryCount(), tenant.samples, missMillis});
  if (samples != tenant.samples) tenant.samples = samples;
}

Handle Eviction::lowestPriority(Tenant& tenant, const Sample& sample, const Rule& rule) {
  if (rule.priority == nullptr) return sample.handles[core_.random.below(sample.count)];
  Handle lowest;
  double priority = 0;
  for (const Handle handle : sample) {
    const Entry entry = core_.entry(handle);
    const double own = rule.priority(factsOf(tenant, entry.shape(), core_.access(entry),
                                             core_.now(), entry.cost(), scoreOf(core_, entry)));
    if (lowest && own >= priority) continue;
    lowest = handle;
    priority = own;
  }
  if (rule.rescore != nullptr && priority > tenant.learned.inflation) {
    tenant.learned.inflation = priority;
  }
  return lowest;
}

std::optional<Victim> Eviction::chooseByRule(Tenant& tenant, std::optional<Tier> tier) {
  PolicyKind kind = tenant.policy;
  Sample sample;
  sampler_.draw({&tenant, tier}, kind == PolicyKind::Random ? 1 : tenant.samples.get(), sample);
  if (sample.count == 0) return std::nullopt;
  if (kind == PolicyKind::Adaptive) {
    kind = core_.random.fraction() < tenant.learned.lruWeight ? PolicyKind::Lru : PolicyKind::Lfu;
  }
  return Victim{store_.locate(lowestPriority(tenant, sample, ruleOf(kind))),
                kind == PolicyKind::Lru};
}

bool Eviction::evictOne(Tenant& tenant, std::optional<Tier> tier, bool isForWrite) {
  const PolicyKind policy = tenant.policy;
  const std::optional<Victim> victim =
      policy == PolicyKind::Auto ? auto_.choose(tenant, tier) : chooseByRule(tenant, tier);
  if (!victim || (!isForWrite && victim->located.hash == core_.header.totals.newestHash))
    return false;
  remember(tenant, *victim);
  store_.remove(*victim->located.slot, Removal::Evicted);
  tenant.evictions += 1;

  if (!tenant.notes.areWanted) {
    tenant.notes.areWanted = (ruleOf(policy).keepsHistory || policy == PolicyKind::Dlru) &&
                             canAffordNotes(tenant, kSlabsToStartNotes);
  } else if (tenant.entryCount() % 64 == 0) {
    fitNotes(tenant, false);
  }
  return true;
}

}  // namespace tiercache
