#include "engine/training/dictionary_trainer.h"

#include <cmath>
#include <set>

namespace tiercache {
namespace {

// Longer than a preempted thread keeps a lock, so that a busy machine does not waste the training.
// A stopped process then delays the mover's other work by as much.
constexpr uint64_t kTrainerWaitMicros = 20'000;

// A change in the ratio by this share is taken for a change in the data. A new dictionary must also
// save this much more than the present one.
constexpr float kNotableShare = 1.0F / 8;

// Data can change with no change in its ratio, so a tenant trains again after at most this many
// reviews, which is two turnovers of its entries.
constexpr uint32_t kLongestInterval = 16;

// Dictionaries take at most this part of the slow tier.
constexpr uint64_t kTierPerDictionaries = 16;

// Retraining needs a second buffer until the old entries have left. So first dictionaries leave
// this part of the buffers vacant, or a full table could never change.
constexpr uint32_t kBuffersPerSpare = 4;

// A dictionary holds at least so many values. Of a longer one it takes the start and the end, which
// is where pages and documents resemble each other most.
constexpr size_t kLeastValues = 4;

void shorten(std::vector<uint8_t>& value, size_t bytes) {
  if (value.size() <= bytes) return;
  const auto half = static_cast<ptrdiff_t>(bytes / 2);
  value.erase(value.begin() + half, value.end() - half);
  value.shrink_to_fit();
}

void requireLock(bool isHeld) {
  if (!isHeld) throw Contended{};
}

}  // namespace

// The caller must check that the lock was acquired.
ShardLock DictionaryTrainer::lock(ShardId shard) const {
  return ShardLock::bestEffort(shards_, shard, cache_.publishedNow(), kTrainerWaitMicros);
}

bool DictionaryTrainer::needsTraining(const Tenant& tenant, uint64_t& plainBytes) {
  DictionaryTable::TrainingState& learning = dictionaries_.of(tenant.id);
  const ShardLock first = lock(tenant.firstShard);
  requireLock(static_cast<bool>(first));
  plainBytes = first->compressor.plainBytesOf(tenant) * tenant.shardCount;
  CompressionCounts& counts = first->shardPools[tenant].compressionCounts;
  const auto offered = static_cast<float>(std::exchange(counts.offeredBytes, 0));
  const auto kept = static_cast<float>(std::exchange(counts.keptBytes, 0));

  // Nothing is compressed until the fast tier is full, but by then the dictionary should be there.
  const TierSlabs& fast = cache_.slabs.state(kFast);
  if (kept == 0 && fast.allocated < fast.limit / 2) return false;
  if (learning.reviewsLeft == 0) return true;
  if (kept == 0) return false;
  learning.reviewsLeft -= 1;
  if (learning.ratio == 0) learning.ratio = offered / kept;
  return std::abs(offered / kept - learning.ratio) > kNotableShare * learning.ratio;
}

// No value is in two sets, so a dictionary is never judged by its own content.
DictionaryTrainer::Sets DictionaryTrainer::sample(const Tenant& tenant, PoolId id) {
  // Enough to fill the sets with values of fifty bytes.
  constexpr uint32_t kMostDraws = 256;
  const size_t wanted = dictionaries_.bufferBytes;
  Sets sets;
  std::array<size_t, 3> bytes{};
  std::set<uint64_t> seen;
  uint32_t busyCount = 0;
  for (uint32_t draw = 0; draw < kMostDraws && std::ranges::min(bytes) < wanted; draw++) {
    const ShardLock shard = lock(tenant.firstShard + draw % tenant.shardCount);
    // Shards are alike, so one that is busy is passed over.
    if (!shard && ++busyCount > tenant.shardCount) throw Contended{};
    if (!shard) continue;
    if (tenant.id != id || tenant.isDropping) break;
    for (const Handle handle : shard->reclaimer.sampleNewest(tenant)) {
      const Entry entry = cache_.entry(handle);
      const StoredValue stored(cache_, entry);
      if (stored.plainBytes() > kMostCompressibleBytes || shard->store.isHidden(entry) ||
          !seen.insert(shard->store.hashOf(entry)).second)
        continue;
      std::vector<uint8_t> value(stored.plainBytes());
      if (!stored.read(value.data())) continue;
      shorten(value, wanted / kLeastValues);
      const size_t set = std::ranges::min_element(bytes) - bytes.begin();
      bytes[set] += value.size();
      sets[set].push_back(std::move(value));
      if (stored.plainBytes() > wanted || shard.isWanted()) break;
    }
  }
  return sets;
}

void DictionaryTrainer::review(const Tenant& tenant, PoolId id) {
  DictionaryTable::TrainingState& learning = dictionaries_.of(id);
  const uint64_t choice = learning.choice;
  uint64_t plainBytes = 0;
  if (!needsTraining(tenant, plainBytes)) return;

  // If this is cut short, by a busy lock or a death, the next review trains again.
  learning.reviewsLeft = 0;
  train(tenant, id, choice, plainBytes);
  if (learning.choice / kDictionaryIds != choice / kDictionaryIds) return;
  learning.interval = std::clamp(2 * learning.interval, 1U, kLongestInterval);
  learning.reviewsLeft = learning.interval;
  learning.ratio = 0;
}

void DictionaryTrainer::train(const Tenant& tenant, PoolId id, uint64_t choice,
                              uint64_t plainBytes) {
  const auto [content, others, trial] = sample(tenant, id);
  const std::vector<uint8_t> fresh = compression::train(content, others, dictionaries_.bufferBytes);
  if (fresh.empty()) return;

  std::vector<uint8_t> present;
  {
    const ShardLock first = lock(tenant.firstShard);
    requireLock(static_cast<bool>(first));
    const DictionaryId chosen = dictionaries_.chosenBy(id);
    const Bytes bytes =
        dictionaries_.buffer(chosen).first(dictionaries_.table->buffers[chosen].bytes);
    present.assign(bytes.begin(), bytes.end());
  }
  size_t trialBytes = 1;
  for (const Bytes value : trial) trialBytes += value.size();
  const auto before = static_cast<double>(compression::compressedBytes(present, trial));
  const double saving = before - static_cast<double>(compression::compressedBytes(fresh, trial));
  const double savingInAll =
      saving * static_cast<double>(plainBytes) / static_cast<double>(trialBytes);
  if (saving > kNotableShare * before && savingInAll > dictionaries_.bufferBytes)
    install(id, choice, fresh);
}

// A death at any step leaves a buffer that no tenant has chosen, which is freed as any retired one.
void DictionaryTrainer::install(PoolId id, uint64_t choice, Bytes dictionary) {
  const AdminLock admin(shards_, kTrainerWaitMicros);
  requireLock(static_cast<bool>(admin));
  DictionaryTable& table = *dictionaries_.table;
  const uint32_t count = buffersInUse() + 1;
  if (cache_.poolAt(id).id != id || count > mostBuffers() ||
      (dictionaries_.chosenBy(id) == kNoDictionary && buffersChosen() >= mostChosen()))
    return;

  DictionaryId vacant = kFirstDictionary;
  while (table.buffers[vacant].pool != 0) vacant++;
  if (!region_.reserveDictionary(vacant)) return;
  admin.adminState().isResizing = true;
  table.count = count;
  DictionaryTable::BufferInfo& buffer = table.buffers[vacant];
  buffer.pool = id;
  std::ranges::copy(dictionary, dictionaries_.buffer(vacant).begin());
  buffer.bytes = dictionary.size();
  table.lastSerial += 1;
  buffer.serial = table.lastSerial;
  dictionaries_.of(id).choice.compare_exchange_strong(choice, (choice & ~uint64_t{0xff}) | vacant);
}

void DictionaryTrainer::reviewOne() {
  DictionaryTable& table = *dictionaries_.table;
  table.isAnyDue = false;
  // A writer sets its tenant's flag before the table's, so it is seen now or in the next call.
  std::atomic_thread_fence(std::memory_order_seq_cst);
  for (const Tenant& tenant : cache_.pools()) {
    const PoolId id = tenant.id;
    Published<bool>& isDue = dictionaries_.of(id).isDue;
    if (id == 0 || !tenant.isOpen() || !isDue) continue;
    table.isAnyDue = true;
    review(tenant, id);
    isDue = false;
    return;
  }
}

bool DictionaryTrainer::isRetired(DictionaryId id) const {
  const PoolId pool = dictionaries_.table->buffers[id].pool;
  return pool != 0 && (cache_.poolAt(pool).id != pool || dictionaries_.of(pool).chosen() != id);
}

bool DictionaryTrainer::looksUnused(DictionaryId id) const {
  for (ShardId shard = 0; shard < cache_.settings.shardCount; shard++) {
    if (region_.dictionaryUses(shard)[id] != 0) return false;
  }
  return true;
}

uint32_t DictionaryTrainer::buffersInUse() const {
  return std::ranges::count_if(
      dictionaries_.table->buffers,
      [](const DictionaryTable::BufferInfo& buffer) { return buffer.pool != 0; });
}

uint32_t DictionaryTrainer::buffersChosen() const {
  uint32_t count = 0;
  for (uint32_t id = kFirstDictionary; id < kDictionaryIds; id++)
    count += dictionaries_.table->buffers[id].pool != 0 && !isRetired(id) ? 1 : 0;
  return count;
}

uint32_t DictionaryTrainer::mostBuffers() const {
  return std::min<uint64_t>(
      kDictionaryIds - kFirstDictionary,
      cache_.adminState.capacity[kSlow] / kTierPerDictionaries / dictionaries_.bufferBytes);
}

uint32_t DictionaryTrainer::mostChosen() const {
  return mostBuffers() - mostBuffers() / kBuffersPerSpare;
}

// A tier that has shrunk may have more dictionaries than it can afford.
void DictionaryTrainer::retireExcess() {
  if (dictionaries_.table->count <= mostChosen()) return;
  uint32_t kept = 0;
  for (uint32_t id = kFirstDictionary; id < kDictionaryIds; id++) {
    const PoolId pool = dictionaries_.table->buffers[id].pool;
    if (pool != 0 && !isRetired(id) && ++kept > mostChosen()) dictionaries_.forget(pool);
  }
}

void DictionaryTrainer::freeRetired() {
  if (dictionaries_.table == nullptr || dictionaries_.table->count == 0) return;
  retireExcess();
  for (uint32_t id = kFirstDictionary; id < kDictionaryIds; id++) {
    if (!isRetired(id) || !looksUnused(id)) continue;
    const AdminLock admin(shards_, kTrainerWaitMicros);
    requireLock(static_cast<bool>(admin));
    bool isUnused = isRetired(id);
    // Taking each lock waits for a write that compressed with it, and repairs a dead writer's
    // counts.
    for (ShardId shard = 0; isUnused && shard < cache_.settings.shardCount; shard++) {
      const ShardLock shardLock(admin, shard);
      requireLock(static_cast<bool>(shardLock));
      isUnused = shardLock->compressor.uses(id) == 0;
    }
    if (!isUnused) continue;
    region_.eraseDictionary(id);
    dictionaries_.table->buffers[id].pool = 0;
  }
  // This also corrects what a death left.
  if (dictionaries_.table->count == buffersInUse()) return;
  const AdminLock admin(shards_, kTrainerWaitMicros);
  requireLock(static_cast<bool>(admin));
  admin.adminState().isResizing = true;
  dictionaries_.table->count = buffersInUse();
}

}  // namespace tiercache
