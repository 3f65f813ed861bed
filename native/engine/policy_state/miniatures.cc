#include "engine/policy_state/miniatures.h"

namespace tiercache {
namespace {

constexpr uint32_t kRoundRequests = 512;
constexpr uint32_t kFewestSeenBits = 201;  // What 256 distinct keys set of 512 bits.
constexpr uint32_t kLongestRound = 32 * kRoundRequests;

// Earlier rounds still count, so that one noisy round does not decide.
constexpr float kMissDecay = 0.85F;

// The current K gets this discount on its cost, because a smaller gain from switching is noise.
constexpr float kCurrentChoiceDiscount = 0.99F;

// What an eviction costs beside the miss itself.
constexpr float kEvictionMillis = 200e-6F;
constexpr float kSampleMillis = 20e-6F;

}  // namespace

void Miniatures::clear(Slabs& slabs) {
  sampledBelow_ = 0;
  pages_.shrinkTo(slabs, 0);
  sizes_ = {};
  misses_ = {};
}

void Miniatures::dropUnsampled(const SlabMap& slabs) {
  for (size_t choice = 0; choice < kChoices.size(); choice++) {
    Column& keys = pages_.at<Column>(slabs, 2 * choice);
    Column& lastAccesses = pages_.at<Column>(slabs, 2 * choice + 1);
    uint32_t kept = 0;
    for (uint32_t at = 0; at < sizes_[choice]; at++) {
      if ((keys[at] & kSampleMask) >= sampledBelow_) continue;
      keys[kept] = keys[at];
      lastAccesses[kept++] = lastAccesses[at];
    }
    sizes_[choice] = kept;
  }
}

// Halves or doubles the sampling rate until the miniatures' capacity is in range, and returns that
// capacity.
uint32_t Miniatures::fitRate(const SlabMap& slabs, uint64_t entries) {
  const auto capacity = [&] { return entries * sampledBelow_ / (kSampleMask + 1); };
  while (capacity() > kMaxKeys && sampledBelow_ > 1) {
    sampledBelow_ = sampledBelow_ / 2;
    dropUnsampled(slabs);
  }
  while (capacity() < kMaxKeys * 2 / 5 && sampledBelow_ <= kSampleMask)
    sampledBelow_ = sampledBelow_ * 2;
  return std::clamp<uint64_t>(capacity(), 1, kMaxKeys);
}

uint8_t Miniatures::observe(const SlabMap& slabs, Random& random, uint64_t hash, RealCache real) {
  const uint32_t capacity = fitRate(slabs, real.entries);
  if (!wants(hash)) return real.samples;
  const auto key = static_cast<uint32_t>(hash >> 10);
  clock_++;
  const uint32_t bit = (hash >> 42) % kSeenBits;
  seenBits_ += seen_.test(bit) ? 0 : 1;
  seen_.set(bit);
  for (size_t choice = 0; choice < kChoices.size(); choice++) {
    Column& keys = pages_.at<Column>(slabs, 2 * choice);
    Column& lastAccesses = pages_.at<Column>(slabs, 2 * choice + 1);
    uint32_t& size = sizes_[choice];
    size = std::min(size, capacity);
    uint32_t at = std::find(keys.begin(), keys.begin() + size, key) - keys.begin();
    const bool isMiss = at == size;
    misses_[choice] += isMiss ? 1 : 0;
    if (isMiss && size < capacity) {
      size++;
    } else if (isMiss) {
      at = random.below(size);
      for (int drawn = 1; drawn < kChoices[choice]; drawn++) {
        const uint32_t other = random.below(size);
        if (clock_ - lastAccesses[other] > clock_ - lastAccesses[at]) at = other;
      }
    }
    keys[at] = key;
    lastAccesses[at] = clock_;
  }

  const uint32_t round = clock_ - roundStart_;
  const bool isEnough = seenBits_ >= kFewestSeenBits;
  if (round < (isEnough ? kRoundRequests : kLongestRound)) return real.samples;
  roundStart_ = clock_;
  seen_ = {};
  seenBits_ = 0;
  const uint8_t best = choose(real);
  return isEnough ? best : kFallback;
}

uint8_t Miniatures::choose(RealCache real) {
  std::array<float, kChoices.size()> costs{};
  for (size_t choice = 0; choice < kChoices.size(); choice++) {
    const float overhead = kEvictionMillis + kSampleMillis * static_cast<float>(kChoices[choice]);
    const float discount = kChoices[choice] == real.samples ? kCurrentChoiceDiscount : 1;
    costs[choice] = misses_[choice] * (real.missMillis + overhead) * discount;
    misses_[choice] *= kMissDecay;
  }
  return kChoices[std::min_element(costs.begin(), costs.end()) - costs.begin()];
}

}  // namespace tiercache
