#include "engine/eviction/auto_policy.h"

namespace tiercache {
namespace {

constexpr float kFirstWindowShare = 0.1F;
constexpr float kSmallestWindowShare = 0.01F;
constexpr float kLargestWindowShare = 0.8F;

// One returning key moves a parameter by this much, divided by the number of entries.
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

void addToAverage(Published<float>& average, float value) {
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

bool AutoPolicy::windowExceeds(const Pool& pool, float share) const {
  const Window& window = shardPools_[pool].policyState.window;
  // The newest entry always stays: its writer may be about to read it.
  if (window.size() < 2) return false;
  const bool byBytes = shardPools_[pool].tuned.bytesAreScarce;
  const uint64_t inWindow = byBytes ? window.bytes() : window.size();
  const uint64_t inPool = byBytes ? shardPools_.of(pool).bytes : shardPools_[pool].entryCount();
  return static_cast<float>(static_cast<int64_t>(inWindow)) >=
         share * static_cast<float>(static_cast<int64_t>(inPool));
}

std::optional<Located> AutoPolicy::leaveWindow(const Pool& pool) {
  Window& window = shardPools_[pool].policyState.window;
  const uint64_t hash = window.pop(slabs_);
  // Prefetches the bucket, entry and history line that the next calls will need.
  if (window.size() > 1) {
    shardPools_.view().index.prefetchBuckets(
        shardPools_.view().index.probe(window.peek(slabs_, 1)));
    const uint64_t next = window.peek(slabs_, 0);
    shardPools_[pool].policyState.history.prefetchLine(slabs_, next);
    store_.prefetchCandidates(shardPools_.view().index.probe(next));
  }

  std::optional<Located> located = store_.findByHash(hash, Window::kHashMask);
  if (!located || &cache_.poolOf(located->entry.handle()) != &pool) return std::nullopt;
  Access access = cache_.access(located->entry);
  if (!std::exchange(access.inWindow, false)) return std::nullopt;
  located->entry.accessWord().store(cache_.word(access), std::memory_order_relaxed);
  return located;
}

bool AutoPolicy::enqueue(const Pool& pool, uint64_t hash, EntryHeader header) {
  Window& window = shardPools_[pool].policyState.window;
  // While nothing has to be evicted, entries pass from the window to the main part without
  // competing.
  if (windowExceeds(pool, shardPools_[pool].tuned.windowShare + kWindowSlack)) leaveWindow(pool);
  if (!window.hasRoom(slabs_)) return false;
  window.push(slabs_, hash, header.entryBytes());
  return true;
}

// The badness that an entry leaving the window will probably reach before its next hit.
float AutoPolicy::expectedBadness(const Pool& pool, const Entry& entry) const {
  TunedParameters& tuned = shardPools_[pool].tuned;
  const Access access = cache_.access(entry);
  // The age of an entry with no hits is the time it took to cross the window. Dividing that by the
  // window's share estimates the turnover of the whole cache.
  const float turnover = static_cast<float>(access.age(context_.now) + 1) / tuned.windowShare;
  if (!access.hasInterval() || turnover > tuned.turnover) addToAverage(tuned.turnover, turnover);
  const float interval =
      access.hasInterval() ? fromShortCount(access.interval) : kUnknownInterval * turnover;
  return badness(tuned, interval, access.hits, entry.header());
}

std::pair<Handle, float> AutoPolicy::sampleWorst(const Pool& pool, std::optional<Tier> tier) {
  Sample sample;
  sampler_.draw({&pool, tier}, pool.samples, sample);
  const uint64_t now = context_.now;
  std::pair<Handle, float> worst{{}, -1};
  for (const Handle handle : sample) {
    const Entry entry = cache_.entry(handle);
    const Access access = cache_.access(entry);
    const auto idle = static_cast<float>(static_cast<int64_t>(access.age(now)));
    const float value = badness(shardPools_[pool].tuned, idle, access.hits, entry.header());
    if (value > worst.second) worst = {handle, value};
  }
  if (worst.first) addToAverage(shardPools_[pool].tuned.victimBadness, worst.second);
  return worst;
}

std::optional<Victim> AutoPolicy::choose(const Pool& pool, std::optional<Tier> tier) {
  constexpr int kMostAttempts = 64;
  TunedParameters& tuned = shardPools_[pool].tuned;
  const bool bytesAreScarce = !cache_.adminState.limitsEntries() ||
                              shardPools_.quota(nullptr).spare() > 0 ||
                              cache_.unlocked.lenders.after(shardPools_.shard());
  if (bytesAreScarce != tuned.bytesAreScarce) {
    tuned.bytesAreScarce = bytesAreScarce;
    tuned.victimBadness = 0;
  }

  std::optional<Located> candidate;
  float candidateBadness = 0;
  bool isWorseThanAverage = false;
  for (int attempt = 0; !tier && attempt < kMostAttempts && windowExceeds(pool, tuned.windowShare);
       attempt++) {
    candidate = leaveWindow(pool);
    if (!candidate) continue;
    candidateBadness = expectedBadness(pool, candidate->entry);
    isWorseThanAverage = tuned.victimBadness > 0 && candidateBadness >= tuned.victimBadness;
    // A window that is still too large shrinks by letting better candidates into the main part.
    if (isWorseThanAverage || tuned.victimBadness == 0) break;
  }
  if (candidate && isWorseThanAverage && context_.random.below(kSampleEvery) != 0)
    return Victim{*candidate, true};

  const auto [worst, value] = sampleWorst(pool, tier);
  // A candidate worse than the average victim is kept only if the sample holds an entry more than
  // twice as bad.
  if (candidate && candidateBadness * (isWorseThanAverage ? 2.0F : 1.0F) >= value)
    return Victim{*candidate, true};
  if (!worst) return std::nullopt;
  return Victim{store_.locate(worst), cache_.access(cache_.entry(worst)).inWindow};
}

}  // namespace tiercache
