#pragma once

#include "compression/training.h"
#include "engine/shards/shard_lock.h"

namespace tiercache {

// Trains each tenant's dictionary from its newest values, and frees those that are no longer used.
// It holds no lock while it trains, and waits only briefly for one. Any method may throw Contended.
class DictionaryTrainer {
 public:
  DictionaryTrainer(Shards& shards, Region& region)
      : shards_(shards),
        region_(region),
        cache_(shards.cache()),
        dictionaries_(cache_.dictionaries) {}

  bool isDue() const { return dictionaries_.table != nullptr && dictionaries_.table->isAnyDue; }

  // Reviews one tenant that is due. A change in the number of dictionaries starts a resize, which
  // charges them to the slow tier.
  void reviewOne();

  void freeRetired();

 private:
  // Content for a dictionary, values to fit its codes to, and values to judge it by.
  using Sets = std::array<compression::Samples, 3>;

  ShardLock lock(ShardId shard) const;
  bool needsTraining(const Tenant& tenant, uint64_t& plainBytes);
  Sets sample(const Tenant& tenant, PoolId id);
  void review(const Tenant& tenant, PoolId id);
  void train(const Tenant& tenant, PoolId id, uint64_t choice, uint64_t plainBytes);
  void install(PoolId id, uint64_t choice, Bytes dictionary);
  bool isRetired(DictionaryId id) const;
  bool looksUnused(DictionaryId id) const;
  uint32_t buffersInUse() const;
  uint32_t buffersChosen() const;
  uint32_t mostBuffers() const;
  uint32_t mostChosen() const;
  void retireExcess();

  Shards& shards_;
  Region& region_;
  const CacheView& cache_;
  const Dictionaries dictionaries_;
};

}  // namespace tiercache
