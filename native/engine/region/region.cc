#include "engine/region/region.h"

#include <algorithm>

#include "engine/region/geometry.h"
#include "os/system.h"

namespace tiercache {
namespace {

constexpr uint64_t kPage = 4096;
constexpr uint64_t kLargestPage = 64 << 10;
constexpr uint64_t kRepeatableSeed = 0x7469657263616368;

// The locks in a file are the same for every C library.
uint64_t layout(bool isInFile = false) {
  return kLayoutVersion << 48 | uint64_t{isInFile ? 0U : os::lockLayout()} << 40 |
         (sizeof(Pool) + sizeof(ShardPool)) << 24 | (sizeof(RegionHeader) + sizeof(ShardState));
}

}  // namespace

Region::Offsets Region::layOut(const FixedSettings& settings) {
  uint64_t end = 0;
  const auto take = [&end](uint64_t bytes) {
    return std::exchange(end, os::roundUp(end + bytes, kPage));
  };
  // The stride is an odd number of cache lines, so that the shards' busiest lines fall in different
  // sets of the processor's cache.
  const auto takeForEachShard = [&](uint64_t bytes) {
    const uint64_t stride = ((bytes + kCacheLine - 1) / kCacheLine | 1) * kCacheLine;
    return Table{take(stride * settings.shardCount), stride};
  };
  Offsets offsets{};
  take(sizeof(RegionHeader));
  offsets.description = take(uint64_t{2} * settings.descriptionRoom);
  offsets.filters = take(kMaxPools * sizeof(WriteFilter));
  offsets.shapes = take(sizeof(ShapeTable));
  offsets.tagLog = take(sizeof(TagLog));
  offsets.samples = take(settings.sampleSlots * sizeof(uint64_t));
  offsets.curves = take(kMaxPools * kCurveNumbers * sizeof(double));
  offsets.pools = take(kMaxPools * sizeof(Pool));
  offsets.shards = takeForEachShard(sizeof(ShardState));
  offsets.shardPools = takeForEachShard(kMaxPools * sizeof(ShardPool));
  offsets.leases = takeForEachShard(sizeof(LeaseTable));
  offsets.tombstones = takeForEachShard(sizeof(Tombstones));
  offsets.directory =
      takeForEachShard(Index::directoryLength(maxIndexDepth(settings)) * sizeof(SlabId));
  for (const Tier tier : kTiers) {
    const uint64_t slabs = settings.maxSlabs[tier];
    offsets.descriptors[tier] = take(slabs * Slabs::descriptorBytes(settings.slabBytes));
    offsets.shardOfSlab[tier] = take(slabs);
    offsets.slots[tier] = takeForEachShard(kMaxPools * sizeof(PoolSlots));
    offsets.slabList[tier] = takeForEachShard(sizeof(SlabListState) + slabs * sizeof(SlabId));
    offsets.deadlines[tier] =
        takeForEachShard(DeadlineTree::nodeCount(slabs) * sizeof(DeadlineTree::Node));
  }
  offsets.dictionaryUses = takeForEachShard(sizeof(DictionaryUses));
  offsets.dictionaryTable = take(sizeof(DictionaryTable));
  offsets.dictionaries = take(uint64_t{kDictionaryIds} * settings.dictionaryBytes);
  offsets.end = end;
  return offsets;
}

Region::Region(const CacheConfig& config) {
  if (!config.path.empty()) {
    file_ = os::CacheFile::open(config.path, layout(true), true);
    file_->arrival().isNew ? create(config) : adoptFile();
    if (!isNew_) file_->admitOthers();
    return;
  }
  os::Meeting meeting;
  if (!config.address.empty())
    meeting = os::meet(config.address, layout(), true).value_or(os::Meeting{});
  claim_ = std::move(meeting.claim);
  if (meeting.files.empty()) {
    create(config);
  } else {
    adopt(std::move(meeting.files));
  }
}

std::optional<Region> Region::attach(const std::string& address, const std::string& path,
                                     bool defersAdmission) {
  Region region;
  if (!path.empty()) {
    region.file_ = os::CacheFile::open(path, layout(true), false);
    if (!region.file_) return std::nullopt;
    if (!defersAdmission || !region.file_->arrival().wasUnheld) region.file_->admitOthers();
    region.adoptFile();
    return region;
  }
  std::optional<os::Meeting> meeting = os::meet(address, layout(), false);
  if (!meeting) return std::nullopt;
  region.claim_ = std::move(meeting->claim);
  region.adopt(std::move(meeting->files));
  return region;
}

// The file that replaces it is never opened to others, so it is removed too.
std::string Region::dropIfUnusable(const std::string& path) {
  return os::CacheFile::open(path, layout(true), true)->arrival().whyDropped;
}

// NUMA binding is a property of the shared memory, so an attaching process need not repeat it.
void Region::adopt(std::vector<os::File> files) {
  control_ = os::Mapping(os::Backing::SharedMemory, std::move(files[0]), sizeof(RegionHeader));
  const FixedSettings settings = header().settings;
  offsets_ = layOut(settings);
  control_ = os::Mapping(os::Backing::SharedMemory, control_.takeFile(), offsets_.end);
  for (size_t number = 0; number + 1 < files.size(); number++) {
    const Tier tier = kTiers.at(number);
    tiers_[tier] = remapTier(settings.memory[tier], std::move(files[number + 1]));
    tiers_[tier].advise(uint64_t{header().slabs[tier].limit} * settings.slabBytes);
  }
}

void Region::adoptFile() {
  control_ = file_->mapPart(kControlPart);
  const FixedSettings& settings = header().settings;
  offsets_ = layOut(settings);
  for (const Tier tier : kTiers) {
    tiers_[tier] = file_->mapPart(tier);
    if (tiers_[tier].data() != nullptr)
      tiers_[tier].advise(uint64_t{header().slabs[tier].limit} * settings.slabBytes);
  }
}

void Region::admitOthers() {
  if (file_ && isNew_) file_->admitOthers();
  if (claim_.empty()) return;
  std::vector<const os::File*> files;
  for (const os::Mapping* mapping : {&control_, &tiers_[kFast], &tiers_[kSlow]}) {
    if (mapping->file()) files.push_back(&mapping->file());
  }
  mappingServer_ = std::make_unique<os::MappingServer>(std::move(claim_), layout(), files);
}

void Region::releaseSlabs(Tier tier, uint32_t from, uint32_t to) {
  const uint64_t slabBytes = header().settings.slabBytes;
  const uint64_t stride = Slabs::descriptorBytes(slabBytes);
  header().mover.prefaultUpTo[tier] = 0;
  // A blank descriptor says that its slab holds nobody's bytes, so it is released only when all of
  // the slab was zeroed. A small slab can share a page with one that is still in use.
  const uint32_t slabsPerPage = std::max<uint64_t>(1, kLargestPage / slabBytes);
  // What a file has reserved for the tier's size stays so, and its descriptors too. That includes
  // the size of a reconfiguration whose process died, as whoever finishes it reserves nothing.
  if (file_) {
    const Reconfigurations& reconfigurations = header().reconfigurations;
    const uint64_t pending =
        reconfigurations.applied == reconfigurations.decided
            ? 0
            : reconfigurations.changes[reconfigurations.decided % 2].capacities[tier];
    const uint64_t capacity = std::max(header().adminState.capacity[tier].get(), pending);
    from = std::max<uint64_t>({from, header().slabs[tier].limit, capacity / slabBytes});
  }
  from = os::roundUp(from, slabsPerPage);
  to -= to % slabsPerPage;
  if (from >= to || !tiers_[tier].release(from * slabBytes, to * slabBytes) || file_) return;
  control_.release(offsets_.descriptors[tier] + from * stride,
                   offsets_.descriptors[tier] + to * stride);
}

Dictionaries Region::dictionaries() const {
  const uint32_t bytes = header().settings.dictionaryBytes;
  return {bytes != 0 ? at<DictionaryTable>(offsets_.dictionaryTable) : nullptr,
          at<uint8_t>(offsets_.dictionaries), bytes};
}

void Region::eraseDictionary(DictionaryId id) {
  const std::span<uint8_t> bytes = dictionaries().buffer(id);
  std::ranges::fill(bytes, 0);
  const uint64_t start = bytes.data() - control_.data();
  if (!file_) control_.release(start, start + bytes.size());
}

void Region::create(const CacheConfig& config) {
  isNew_ = true;
  FixedSettings settings{.slabBytes = chooseSlabBytes(config),
                         .shardCount = chooseShardCount(config),
                         .mostMovers = chooseMostMovers(config),
                         .maxSlabs = {},
                         .memory = {},
                         .hashSeed = config.background ? os::randomSeed() : kRepeatableSeed,
                         .salt = os::randomSeed(),
                         .emulatedNanos = config.emulatedNanos,
                         .placement = config.placement,
                         .movePrice = config.movePrice,
                         .dictionaryBytes = chooseDictionaryBytes(config),
                         .sampleSlots = chooseSampleSlots(config),
                         .descriptionRoom = chooseDescriptionRoom(config),
                         .background = config.background,
                         .shared = !config.address.empty(),
                         .hasOwnClock = config.hasOwnClock,
                         .ablations = config.ablations};
  for (const Tier tier : kTiers) {
    if (tier == kSlow && config.tiers[tier].bytes == 0) continue;
    tiers_[tier] = mapTier(tier, config, settings.memory[tier], file_.get());
    settings.maxSlabs[tier] = settings.memory[tier].reach / settings.slabBytes;
  }
  offsets_ = layOut(settings);
  control_ = mapControl(config, offsets_.end, file_.get());

  reserve(0, sizeof(RegionHeader));
  RegionHeader& fresh = header();
  fresh.settings = settings;
  reserveFixedTables();
  tagLog().start();
  fresh.adminState.maxEntries = config.maxEntries;
  fresh.adminState.hasBudgets = config.hasBudgets;
  fresh.adminState.hasFastBudgets = fresh.adminState.sharesEqually = config.sharesEqually;
  using enum os::LockScope;
  const os::LockScope scope = file_ ? File : settings.shared ? Container : Process;
  forEachLock([&](os::RobustMutex& lock) { lock.initialize(scope); });
  for (os::Bell* wakeup : {&fresh.mover.wakeup, &fresh.mover.helpWakeup, &fresh.samples.wakeup})
    wakeup->initialize(settings.shared);
  // So that a cache on a full volume can still be reconfigured, above all to shrink. Only new
  // curves add more than a page.
  for (const uint32_t reconfiguration : {0, 1})
    reserve(descriptionOffset(reconfiguration), config.description.size() + kPage);
  describe(0, config.description);
  for (const Tier tier : kTiers) {
    if (config.tiers[tier].bytes == 0) continue;
    reserveTier(tier, config.tiers[tier].bytes);
    fresh.adminState.capacity[tier] = config.tiers[tier].bytes;
    fresh.slabs[tier].limit = slabsWithin(tier, config.tiers[tier].bytes, 1);
    tiers_[tier].prepare(uint64_t{fresh.slabs[tier].limit} * settings.slabBytes);
  }
}

uint64_t Region::descriptionOffset(uint32_t reconfiguration) const {
  return offsets_.description + uint64_t{reconfiguration % 2} * header().settings.descriptionRoom;
}

// A description is overwritten only after a later one was decided.
std::string Region::description() const {
  [[maybe_unused]] const OptimisticScope optimistic;
  const Reconfigurations& reconfigurations = header().reconfigurations;
  for (;;) {
    const uint32_t reconfiguration = reconfigurations.decided;
    std::string text(at<char>(descriptionOffset(reconfiguration)),
                     reconfigurations.descriptionBytes[reconfiguration % 2].get());
    std::atomic_thread_fence(std::memory_order_acquire);
    if (reconfigurations.decided == reconfiguration) return text;
  }
}

void Region::describe(uint32_t reconfiguration, std::string_view text) const {
  reserve(descriptionOffset(reconfiguration), text.size());
  text.copy(at<char>(descriptionOffset(reconfiguration)), text.size());
  header().reconfigurations.descriptionBytes[reconfiguration % 2] = text.size();
}

void Region::forEachLock(const std::function<void(os::RobustMutex&)>& visit) const {
  header().deletions.forEachLock(visit);
  visit(tagLog().lock());
  visit(header().adminLock);
  visit(header().slabAllocatorLock);
  visit(header().model.lock);
  for (os::RobustMutex& activeLock : header().mover.activeLocks) visit(activeLock);
  for (ShardId shard = 0; shard < header().settings.shardCount; shard++)
    visit(shardState(shard).lock);
}

uint32_t Region::slabsWithin(Tier tier, uint64_t bytes, uint32_t pools) const {
  constexpr uint64_t kDirectoryShare = 4;
  constexpr uint64_t kPartlyUsedPages = 8;
  const FixedSettings& settings = header().settings;
  const uint64_t perSlab = settings.slabBytes + Slabs::descriptorBytes(settings.slabBytes) + 1 +
                           sizeof(SlabId) + sizeof(DeadlineTree::Node) + kDirectoryShare;
  uint64_t fixed = 0;
  uint64_t perShard = uint64_t{pools} * sizeof(PoolSlots);
  if (tier == kFast) {
    fixed = sizeof(RegionHeader) + pools * sizeof(Pool) + settings.sampleSlots * sizeof(uint64_t);
    perShard += sizeof(ShardState) + pools * sizeof(ShardPool) + kPartlyUsedPages * kPage;
  } else if (const DictionaryTable* table = dictionaries().table) {
    fixed = std::min(uint64_t{table->count} * settings.dictionaryBytes, bytes / 4);
  }
  // A tier that was shrunk far keeps its shards, and must still have room for the largest value.
  fixed += perShard + std::min(perShard * (settings.shardCount - 1), bytes / 8);
  return bytes > fixed ? (bytes - fixed) / perSlab : 0;
}

SampleRing Region::sampleRing() const {
  const FixedSettings& settings = header().settings;
  return {header().samples,
          {at<Published<uint64_t>>(offsets_.samples), settings.sampleSlots},
          settings.shared};
}

TierView Region::tierView(Tier tier) const {
  return {&header().slabs[tier], tiers_[tier].data(), at<uint8_t>(offsets_.descriptors[tier]),
          at<Published<uint8_t>>(offsets_.shardOfSlab[tier])};
}

SlotsView Region::slotsView(ShardId shard, Tier tier) const {
  auto* slabList = at<SlabListState>(offsets_.slabList[tier], shard);
  return {&shardState(shard).slots[tier],
          at<PoolSlots>(offsets_.slots[tier], shard),
          {slabList,
           reinterpret_cast<SlabId*>(slabList + 1),
           {at<DeadlineTree::Node>(offsets_.deadlines[tier], shard),
            header().settings.maxSlabs[tier]}}};
}

}  // namespace tiercache
