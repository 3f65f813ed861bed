#pragma once

#include "engine/index/index_view.h"

namespace tiercache {

// How far a walk over all shards has come. As a number it is 0 at the start, and again at the end.
struct ScanCursor {
  static ScanCursor unpack(uint32_t number) {
    return {number >> IndexView::kFingerprintBits, number % IndexView::kFingerprintCount};
  }

  // The end of one shard's fingerprints is the start of the next shard.
  uint32_t pack(uint32_t shardCount) const {
    return ((shard << IndexView::kFingerprintBits) + fingerprint) %
           (shardCount << IndexView::kFingerprintBits);
  }

  ShardId shard;
  uint32_t fingerprint;
};

}  // namespace tiercache
