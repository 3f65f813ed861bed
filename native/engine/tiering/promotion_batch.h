#pragma once

#include "engine/region/shard_state.h"

namespace tiercache {

// Takes a shard's queued promotions several at a time, since readers write the queue's cache lines
// too. If the process dies with some still in the batch, later hits request them again.
class PromotionBatch {
 public:
  explicit PromotionBatch(PromotionQueue& queue) : queue_(queue) {}

  // Zero when none waits.
  uint64_t peek() const { return at_ < count_ ? hashes_[at_] : 0; }

  // Null when none waits. A queue position that its reader has not filled yet gives zero.
  std::optional<uint64_t> take() {
    if (at_ == count_) refill();
    if (at_ == count_) return std::nullopt;
    return hashes_[at_++];
  }

 private:
  void refill() {
    at_ = 0;
    count_ = std::min<uint32_t>(queue_.length(), hashes_.size());
    for (uint32_t offset = 0; offset < count_; offset++) {
      Published<uint64_t>& queued = queue_.hashes[(queue_.taken + offset) % PromotionQueue::kSize];
      hashes_[offset] = queued;
      queued = 0;
    }
    if (count_ != 0) queue_.taken += count_;
  }

  PromotionQueue& queue_;
  std::array<uint64_t, 16> hashes_{};
  uint32_t at_ = 0;
  uint32_t count_ = 0;
};

}  // namespace tiercache
