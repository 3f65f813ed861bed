#pragma once

#include <thread>

#include "engine/sizing/prefaulter.h"
#include "engine/sizing/trimmer.h"
#include "engine/tenancy/registry.h"
#include "engine/training/dictionary_trainer.h"

namespace tiercache {

// The mover is the background thread that does the shards' maintenance, in short batches that give
// way to writers. Without the thread, or when it falls behind, requests do that work themselves.
//
// Each holder of a shared cache has one. One of them leads, and the others sleep until it dies or
// calls for help. A helper works until no shard has a backlog, and may call the next.
class Mover {
 public:
  Mover(Shards& shards, MoverState& state, Pages& pages, Resizer& resizer, TenantRegistry& registry,
        DictionaryTrainer& trainer)
      : shards_(shards),
        cache_(shards.cache()),
        state_(state),
        resizer_(resizer),
        registry_(registry),
        trainer_(trainer),
        prefaulter_(cache_, shards.slabAllocator(), pages, state.prefaultUpTo),
        trimmer_(shards, resizer, pages) {}
  Mover(const Mover&) = delete;
  ~Mover();

  void start();

  // Does everything that is pending, on the caller's thread.
  void runToCompletion(uint64_t now);

  // Call these without a lock.
  void requestPromotion(const Key& key, uint64_t now);

  void afterChange(ShardId shard, uint64_t deadline = kNoDeadline) {
    if (state_.asleep.load(std::memory_order_relaxed) && isNeeded(shard, deadline)) wake();
    trainIfNoThread();
  }

  // Without the thread, writers train the dictionaries.
  void trainIfNoThread() {
    if (!cache_.settings.background && trainer_.isDue()) [[unlikely]]
      trainNow();
  }

  void wake();

 private:
  // The work that remains after a round of the shards, in rising order of urgency.
  enum class WorkLeft : uint8_t { Nothing, Finished, Interrupted, Backlog };

  bool isNeeded(ShardId shard, uint64_t deadline) const;
  void trainNow();
  WorkLeft maintainShard(ShardId shard, uint64_t expiredBy);
  WorkLeft maintainShards(uint64_t expiredBy);
  WorkLeft maintainCache(uint64_t nowMicros);
  void callForHelp(WorkLeft left, uint64_t nowMicros);
  void help();
  bool standBy();
  void sleep(uint32_t ticket, uint64_t nextSweep, bool isCertain);
  void lead();

  Shards& shards_;
  const CacheView& cache_;
  MoverState& state_;
  Resizer& resizer_;
  TenantRegistry& registry_;
  DictionaryTrainer& trainer_;
  Prefaulter prefaulter_;
  Trimmer trimmer_;
  ShardId firstShard_ = 0;  // Where its rounds start. Random, so that movers seldom meet.
  // Shards whose PromotionBatch may still hold work, which Maintenance::isDue cannot see.
  BitSet<kMaxShards> unfinished_{};
  uint64_t behindSince_ = 0;
  std::atomic<bool> isStopping_{false};
  std::thread thread_;
};

}  // namespace tiercache
