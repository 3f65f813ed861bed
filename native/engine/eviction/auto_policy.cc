#include "engine/eviction/auto_policy.h"

namespace tiercache {
namespace {

constexpr float kFirstWindowShare = 0.1F;
constexpr float kSmallestWindowShare = 0.01F;
constexpr float kLargestWindowShare = 0.8F;

// One piece of evidence moves a setting by this much, divided by the number of entries.
constexpr float kWindowStep = 2;
constexpr float kHitWeightStep = 4;

constexpr uint32_t kFrequentHits = 2;

// The reuse interval assumed for a key seen once, in units of TunedParameters::turnover. It is
// twice as long as the history remembers. It is finite so that entries nobody reads any more are
// eventually replaced, even by keys that are only written.
constexpr float kUnknownInterval = 4;

constexpr float kAverageOver = 32;

// A candidate that is worse than the average victim is evicted without sampling, except once in
// this many times, which keeps that average current.
constexpr uint32_t kSampleEvery = 16;

void blend(Published<float>& average, float value) {
  average = average == 0 ? value : average + (value - average) / kAverageOver;
}

}  // namespace

void AutoPolicy::reset(TunedParameters& tuned) {
  tuned.windowShare = kFirstWindowShare;
  tuned.hitWeight = 1;
  tuned.victimBadness = 0;
  tuned.turnover = 0;
}

void AutoPolicy::adjustWindow(const ShardPool& shardPool, float steps) {
  const float change = steps * kWindowStep / static_cast<float>(shardPool.entryCount() + 1);
  Published<float>& share = shardPool.tuned.windowShare;
  share = std::clamp(share + change, kSmallestWindowShare, kLargestWindowShare);
}

// A line of the history gets about one ghost each time an eighth of the cache is evicted. So if a
// returning key's line has no newer ghost of the same kind, the key would have been a hit had that
// kind been given about an eighth more of the cache.
void AutoPolicy::learn(const ShardPool& shardPool, const History::Return& returned) {
  const auto isLatest = [&](auto kindOf) {
    return std::none_of(returned.newer.begin(), returned.newer.end(),
                        [&](Ghost other) { return kindOf(other) == kindOf(returned.ghost); });
  };
  const auto leftWindow = [](Ghost ghost) { return ghost.mark != 0; };
  if (isLatest(leftWindow)) adjustWindow(shardPool, leftWindow(returned.ghost) ? 1 : -1);

  const auto wasFrequent = [](Ghost ghost) { return ghost.hits >= kFrequentHits; };
  if (isLatest(wasFrequent)) {
    const float step = kHitWeightStep / static_cast<float>(shardPool.entryCount() + 1);
    Published<float>& weight = shardPool.tuned.hitWeight;
    weight = std::clamp(weight + (wasFrequent(returned.ghost) ? step : -step), 0.0F, 1.0F);
  }
}

bool AutoPolicy::windowExceeds(const Tenant& tenant, float share) const {
  const Window& window = shardPools_[tenant].policyState.window;
  // The newest entry always stays: its writer may be about to read it.
  if (window.size() < 2) return false;
  const bool byBytes = shardPools_[tenant].tuned.bytesAreScarce;
  const uint64_t held = byBytes ? window.bytes() : window.size();
  const uint64_t whole = byBytes ? shardPools_.of(tenant).bytes : shardPools_[tenant].entryCount();
  return static_cast<float>(static_cast<int64_t>(held)) >=
         share * static_cast<float>(static_cast<int64_t>(whole));
}

std::optional<Located> AutoPolicy::leaveWindow(const Tenant& tenant) {
  Window& window = shardPools_[tenant].policyState.window;
  const uint64_t hash = window.pop(slabs_);
  // Prefetches the bucket, entry and history line that the next calls will need.
  if (window.size() > 1) {
    shardPools_.view().index.prefetchBuckets(
        shardPools_.view().index.probe(window.peek(slabs_, 1)));
    const uint64_t next = window.peek(slabs_, 0);
    shardPools_[tenant].policyState.history.prefetchLine(slabs_, next);
    store_.prefetchCandidates(shardPools_.view().index.probe(next));
  }

  std::optional<Located> located = store_.findByHash(hash, Window::kHashMask);
  if (!located || &cache_.poolOf(located->entry.handle()) != &tenant) return std::nullopt;
  Access access = cache_.access(located->entry);
  if (!std::exchange(access.inWindow, false)) return std::nullopt;
  located->entry.accessWord().store(cache_.word(access), std::memory_order_relaxed);
  return located;
}

bool AutoPolicy::enqueue(const Tenant& tenant, uint64_t hash, EntryHeader header) {
  Window& window = shardPools_[tenant].policyState.window;
  // While nothing has to be evicted, entries pass from the window to the main part without
  // competing.
  if (windowExceeds(tenant, shardPools_[tenant].tuned.windowShare + kWindowSlack))
    leaveWindow(tenant);
  if (!window.hasRoom(slabs_)) return false;
  window.push(slabs_, hash, header.entryBytes());
  return true;
}

// The badness that an entry leaving the window will probably reach before its next hit.
float AutoPolicy::prospect(const Tenant& tenant, const Entry& entry) const {
  TunedParameters& tuned = shardPools_[tenant].tuned;
  const Access access = cache_.access(entry);
  // The age of an entry with no hits is the time it took to cross the window. Dividing that by the
  // window's share estimates the turnover of the whole cache.
  const float turnover = static_cast<float>(access.age(context_.now) + 1) / tuned.windowShare;
  if (!access.hasInterval() || turnover > tuned.turnover) blend(tuned.turnover, turnover);
  const float interval =
      access.hasInterval() ? expand(access.interval) : kUnknownInterval * turnover;
  return badness(tuned, interval, access.hits, entry.header());
}

std::pair<Handle, float> AutoPolicy::sampleWorst(const Tenant& tenant, std::optional<Tier> tier) {
  Sample sample;
  sampler_.draw({&tenant, tier}, tenant.samples, sample);
  const uint64_t now = context_.now;
  std::pair<Handle, float> worst{{}, -1};
  for (const Handle handle : sample) {
    const Entry entry = cache_.entry(handle);
    const Access access = cache_.access(entry);
    const auto idle = static_cast<float>(static_cast<int64_t>(access.age(now)));
    const float value = badness(shardPools_[tenant].tuned, idle, access.hits, entry.header());
    if (value > worst.second) worst = {handle, value};
  }
  if (worst.first) blend(shardPools_[tenant].tuned.victimBadness, worst.second);
  return worst;
}

std::optional<Victim> AutoPolicy::choose(const Tenant& tenant, std::optional<Tier> tier) {
  constexpr int kMostTurns = 64;
  TunedParameters& tuned = shardPools_[tenant].tuned;
  const bool bytesAreScarce = !cache_.adminState.limitsEntries() ||
                              shardPools_.quota(nullptr).spare() > 0 ||
                              cache_.unlocked.lenders.after(shardPools_.shard());
  if (bytesAreScarce != tuned.bytesAreScarce) {
    tuned.bytesAreScarce = bytesAreScarce;
    tuned.victimBadness = 0;
  }

  std::optional<Located> candidate;
  float hope = 0;
  bool isHopeless = false;
  for (int context = 0; !tier && context < kMostTurns && windowExceeds(tenant, tuned.windowShare);
       context++) {
    candidate = leaveWindow(tenant);
    if (!candidate) continue;
    hope = prospect(tenant, candidate->entry);
    isHopeless = tuned.victimBadness > 0 && hope >= tuned.victimBadness;
    // A window that is still too large shrinks by letting promising entries pass.
    if (isHopeless || tuned.victimBadness == 0) break;
  }
  if (candidate && isHopeless && context_.random.below(kSampleEvery) != 0)
    return Victim{*candidate, true};

  const auto [worst, value] = sampleWorst(tenant, tier);
  // A hopeless candidate is spared only if the sample holds an entry more than twice as bad.
  if (candidate && hope * (isHopeless ? 2.0F : 1.0F) >= value) return Victim{*candidate, true};
  if (!worst) return std::nullopt;
  return Victim{store_.locate(worst), cache_.access(cache_.entry(worst)).inWindow};
}

}  // namespace tiercache
