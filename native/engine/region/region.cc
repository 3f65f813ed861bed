#include "engine/region/region.h"

#include <algorithm>
#include <cmath>

#include "os/error.h"

namespace tiercache {
namespace {

constexpr uint64_t kPage = 4096;
constexpr uint64_t kRepeatableSeed = 0x7469657263616368;

// C libraries lay their mutexes out differently.
#ifdef __GLIBC__
constexpr uint64_t kLibc = 1;
#else
constexpr uint64_t kLibc = 2;
#endif
constexpr uint64_t kLayout =
    kLayoutVersion << 48 | kLibc << 40 | sizeof(Tenant) << 24 | sizeof(Header);

// Small slabs strand little memory in each pool and move quickly; large ones need smaller tables
// and chain less. Twice the root of the size balances the two.
uint32_t chooseSlabBytes(const Config& config) {
  const uint64_t fast = config.tiers[kFast].bytes;
  const uint64_t slow = config.tiers[kSlow].bytes;
  const auto balanced = static_cast<uint64_t>(2 * std::sqrt(static_cast<double>(fast + slow)));
  const uint64_t smallerTier = slow == 0 ? fast : std::min(fast, slow);
  return std::bit_floor(std::clamp<uint64_t>(std::min(balanced, smallerTier / 256), 4096, 65536));
}

uint32_t chooseSampleSlots(const Config& config) {
  const uint64_t total = config.tiers[kFast].bytes + config.tiers[kSlow].bytes;
  const uint64_t bytes = std::min(total / 128, config.tiers[kFast].bytes / 32);
  return std::bit_floor(std::clamp<uint64_t>(bytes, 64 << 10, 512 << 10)) / sizeof(uint64_t);
}

}  // namespace

Region::Offsets Region::layOut(const Settings& settings) {
  uint64_t end = 0;
  const auto take = [&end](uint64_t bytes) {
    return std::exchange(end, (end + bytes + kPage - 1) / kPage * kPage);
  };
  Offsets offsets{};
  take(sizeof(Header));
  offsets.description = take(settings.descriptionBytes);
  offsets.leases = take(sizeof(LeaseTable));
  offsets.filters = take(kMaxOwners * sizeof(WriteFilter));
  offsets.samples = take(settings.sampleSlots * sizeof(uint64_t));
  offsets.curves = take(kMaxOwners * kCurveNumbers * sizeof(double));
  offsets.tenants = take(kMaxOwners * sizeof(Tenant));
  offsets.directory = take(Index::kDirectoryPlaces * sizeof(SlabId));
  for (const Tier tier : kTiers) {
    const uint64_t slabs = settings.maxSlabs[tier];
    offsets.pools[tier] = take(kMaxOwners * sizeof(OwnerPools));
    offsets.descriptors[tier] = take(slabs * Slabs::descriptorBytes(settings.slabBytes));
    offsets.roster[tier] = take(slabs * sizeof(SlabId));
    offsets.deadlines[tier] = take(DeadlineTree::nodeCount(slabs) * sizeof(DeadlineTree::Node));
  }
  offsets.end = end;
  return offsets;
}

Region::Region(const Config& config) {
  os::Meeting meeting;
  if (!config.address.empty())
    meeting = os::meet(config.address, kLayout, true).value_or(os::Meeting{});
  listener_ = std::move(meeting.listener);
  if (meeting.files.empty()) {
    create(config);
  } else {
    adopt(std::move(meeting.files));
  }
}

std::optional<Region> Region::attach(const std::string& address) {
  std::optional<os::Meeting> meeting = os::meet(address, kLayout, false);
  if (!meeting) return std::nullopt;
  Region region;
  region.listener_ = std::move(meeting->listener);
  region.adopt(std::move(meeting->files));
  return region;
}

// The binding to nodes belongs to the memory, so it holds for this process too.
void Region::adopt(std::vector<os::File> files) {
  control_ = os::Mapping(os::Backing::SharedMemory, std::move(files[0]), sizeof(Header));
  const Settings settings = header().settings;
  offsets_ = layOut(settings);
  control_ = os::Mapping(os::Backing::SharedMemory, control_.takeFile(), offsets_.end);
  for (size_t number = 0; number + 1 < files.size(); number++) {
    const Tier tier = kTiers.at(number);
    tiers_[tier] = remapTier(settings.memory[tier], std::move(files[number + 1]));
    tiers_[tier].advise(uint64_t{header().slabs[tier].limit} * settings.slabBytes);
  }
}

void Region::admitOthers() {
  if (!listener_) return;
  std::vector<int> files;
  for (const os::Mapping* mapping : {&control_, &tiers_[kFast], &tiers_[kSlow]}) {
    if (mapping->file()) files.push_back(mapping->file().descriptor());
  }
  doorman_ = std::make_unique<os::Doorman>(std::move(listener_), kLayout, files);
}

void Region::releaseSlabs(Tier tier, uint32_t from, uint32_t to) {
  const uint64_t slabBytes = header().settings.slabBytes;
  const uint64_t stride = Slabs::descriptorBytes(slabBytes);
  tiers_[tier].release(from * slabBytes, to * slabBytes);
  header().warmUpTo[tier] = 0;
  control_.release(offsets_.descriptors[tier] + from * stride,
                   offsets_.descriptors[tier] + to * stride);
}

void Region::create(const Config& config) {
  isNew_ = true;
  Settings settings{.slabBytes = chooseSlabBytes(config),
                    .maxSlabs = {},
                    .memory = {},
                    .hashSeed = config.background ? os::randomSeed() : kRepeatableSeed,
                    .salt = os::randomSeed(),
                    .maxEntries = config.maxEntries,
                    .slowLatencyNanos = config.slowLatencyNanos,
                    .placement = config.placement,
                    .sampleSlots = chooseSampleSlots(config),
                    .descriptionBytes = static_cast<uint32_t>(config.description.size()),
                    .hasBudgets = config.hasBudgets,
                    .background = config.background,
                    .shared = !config.address.empty(),
                    .ablations = config.ablations};
  for (const Tier tier : kTiers) {
    if (tier == kSlow && config.tiers[tier].bytes == 0) continue;
    tiers_[tier] = mapTier(tier, config, settings.memory[tier]);
    settings.maxSlabs[tier] = settings.memory[tier].reach / settings.slabBytes;
  }
  offsets_ = layOut(settings);
  control_ = mapControl(config, offsets_.end);

  Header& fresh = header();
  fresh.settings = settings;
  fresh.hasFastBudgets = config.sharesEqually;
  fresh.lock.initialize(settings.shared);
  fresh.model.lock.initialize(settings.shared);
  fresh.mover.lock.initialize(settings.shared);
  config.description.copy(at<char>(offsets_.description), settings.descriptionBytes);
  for (const Tier tier : kTiers) {
    if (config.tiers[tier].bytes == 0) continue;
    fresh.capacity[tier] = config.tiers[tier].bytes;
    fresh.slabs[tier].limit = slabsWithin(tier, config.tiers[tier].bytes, 1);
    tiers_[tier].prepare(uint64_t{fresh.slabs[tier].limit} * settings.slabBytes);
  }
}

uint32_t Region::slabsWithin(Tier tier, uint64_t bytes, uint32_t tenants) const {
  constexpr uint64_t kDirectoryShare = 4;
  constexpr uint64_t kPartlyUsedPages = 12;
  const uint32_t slabBytes = header().settings.slabBytes;
  const uint64_t perSlab = slabBytes + Slabs::descriptorBytes(slabBytes) + sizeof(SlabId) +
                           sizeof(DeadlineTree::Node) + kDirectoryShare;
  uint64_t fixed = uint64_t{tenants} * sizeof(OwnerPools);
  if (tier == kFast) {
    fixed += sizeof(Header) + tenants * sizeof(Tenant) + kPartlyUsedPages * kPage +
             header().settings.sampleSlots * sizeof(uint64_t);
  }
  return bytes > fixed ? (bytes - fixed) / perSlab : 0;
}

void Region::checkRoomForTenants(uint64_t fastBytes, uint32_t tenants) {
  const uint64_t needed = 3 * kBytesPerTenant * tenants;
  if (needed <= fastBytes) return;
  throw Error("TOO_MANY_TENANTS",
              std::to_string(tenants) + " tenants need a fast tier of at least " +
                  std::to_string(needed) + " bytes, not " + std::to_string(fastBytes) +
                  ". Make it larger, or use fewer tenants.",
              Error::Kind::Range);
}

SampleRing Region::sampleRing() const {
  const Settings& settings = header().settings;
  return {header().samples,
          {at<Published<uint64_t>>(offsets_.samples), settings.sampleSlots},
          settings.shared};
}

TierView Region::tierView(Tier tier) const {
  return {&header().slabs[tier], tiers_[tier].data(), at<uint8_t>(offsets_.descriptors[tier])};
}

PoolsView Region::poolsView(Tier tier) const {
  return {&header().pools[tier], at<OwnerPools>(offsets_.pools[tier]),
          at<SlabId>(offsets_.roster[tier])};
}

DeadlineTree Region::deadlines(Tier tier) const {
  return {at<DeadlineTree::Node>(offsets_.deadlines[tier]), header().settings.maxSlabs[tier]};
}

}  // namespace tiercache
