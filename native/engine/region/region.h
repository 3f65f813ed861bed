#pragma once

#include <memory>

#include "engine/region/dictionaries.h"
#include "engine/region/layout.h"
#include "engine/region/shape_table.h"
#include "engine/region/tag_log.h"
#include "engine/region/write_filter.h"
#include "memory/deadline_tree.h"
#include "os/mapping.h"
#include "os/rendezvous.h"

namespace tiercache {

// The three mappings that hold all of a cache's state: one of slabs for each tier, and the control
// mapping, on the fast node, with the header and the tables.
class Region {
 public:
  // Roughly the bytes that a pool takes in a cache of one shard. The limit on the number of
  // tenants is computed from this.
  static constexpr uint64_t kBytesPerTenant = 2048;

  // Creates a region, or attaches to the one at the configuration's address.
  explicit Region(const CacheConfig& config);

  // Null when there is none. With `defersAdmission`, a file that had no holder admits no other
  // process until the caller has it do so.
  static std::optional<Region> attach(const std::string& address, const std::string& path = {},
                                      bool defersAdmission = false);

  // Removes the file at `path` if an opener would replace it. Returns why, or nothing.
  static std::string dropIfUnusable(const std::string& path);

  // Whether this made the region, which then has to be filled before others are admitted.
  bool isNew() const { return isNew_; }
  void admitOthers();

  // Null unless the region lies in a file.
  os::CacheFile* file() const { return file_.get(); }

  // These reserve a file's memory before it is first touched, or throw. Without a file they do
  // nothing.
  void reserveTier(Tier tier, uint64_t bytes);
  void reservePools(uint32_t count) const;
  bool reserveDictionary(DictionaryId id) const;  // Returns false in place of throwing.

  RegionHeader& header() const { return *at<RegionHeader>(0); }
  Pool* poolTable() const { return at<Pool>(offsets_.pools); }
  TierView tierView(Tier tier) const;
  SampleRing sampleRing() const;
  std::string description() const;  // Of the last reconfiguration that was decided.
  // For a reconfiguration that is not decided yet. The text must be within `descriptionRoom`.
  void describe(uint32_t reconfiguration, std::string_view text) const;
  std::span<double> curves() const {
    return {at<double>(offsets_.curves), kMaxPools * kCurveNumbers};
  }
  WriteFilter* filters() const { return at<WriteFilter>(offsets_.filters); }
  ShapeTable& shapes() const { return *at<ShapeTable>(offsets_.shapes); }
  TagLog& tagLog() const { return *at<TagLog>(offsets_.tagLog); }
  Dictionaries dictionaries() const;
  // The part of the control mapping with the pools' hit counters and the shards' version words.
  std::span<uint8_t> tenantsAndShards() const {
    return {at<uint8_t>(offsets_.pools), at<uint8_t>(offsets_.shardPools.start)};
  }
  const os::Mapping& control() const { return control_; }
  os::Mapping& memory(Tier tier) { return tiers_[tier]; }

  ShardState& shardState(ShardId shard) const { return *at<ShardState>(offsets_.shards, shard); }
  ShardPool* shardPools(ShardId shard) const { return at<ShardPool>(offsets_.shardPools, shard); }
  SlotsView slotsView(ShardId shard, Tier tier) const;
  Published<SlabId>* directory(ShardId shard) const {
    return at<Published<SlabId>>(offsets_.directory, shard);
  }
  Leases leases(ShardId shard) const {
    return {*at<LeaseTable>(offsets_.leases, shard), shardState(shard).leases, file_.get()};
  }
  Tombstones& tombstones(ShardId shard) const {
    return *at<Tombstones>(offsets_.tombstones, shard);
  }
  DictionaryUses& dictionaryUses(ShardId shard) const {
    return *at<DictionaryUses>(offsets_.dictionaryUses, shard);
  }
  static uint32_t maxIndexDepth(const FixedSettings& settings) {
    return Index::maxDepthFor(uint64_t{settings.maxSlabs[kFast]} + settings.maxSlabs[kSlow]);
  }

  void forEachLock(const std::function<void(os::RobustMutex&)>& visit) const;

  // Gives back the memory of the slabs in [from, to), and of their descriptors.
  void releaseSlabs(Tier tier, uint32_t from, uint32_t to);

  // Overwrites it, and gives its memory back.
  void eraseDictionary(DictionaryId id);

  // How many slabs fit in `bytes` beside the tables that are charged to the tier.
  uint32_t slabsWithin(Tier tier, uint64_t bytes, uint32_t pools) const;

 private:
  static constexpr size_t kCurveNumbers = 1024;

  // One of something for each shard.
  struct Table {
    uint64_t start;
    uint64_t stride;
  };

  struct Offsets {
    uint64_t description;
    uint64_t filters;
    uint64_t shapes;
    uint64_t tagLog;
    uint64_t samples;
    uint64_t curves;
    uint64_t pools;
    Table shards;
    Table shardPools;
    Table leases;
    Table tombstones;
    Table directory;
    std::array<uint64_t, 2> descriptors;
    std::array<uint64_t, 2> shardOfSlab;
    std::array<Table, 2> slots;
    std::array<Table, 2> slabList;
    std::array<Table, 2> deadlines;
    Table dictionaryUses;
    uint64_t dictionaryTable;
    uint64_t dictionaries;
    uint64_t end;
  };

  Region() = default;
  void create(const CacheConfig& config);
  void adopt(std::vector<os::File> files);
  void adoptFile();
  void reserveFixedTables() const;
  void reserveTablesOfSlabs(Tier tier, uint32_t slabs) const;
  void reserve(uint64_t offset, uint64_t bytes) const;
  void reserve(Table table, uint64_t bytes) const;
  uint64_t descriptionOffset(uint32_t reconfiguration) const;
  static Offsets layOut(const FixedSettings& settings);

  template <typename T>
  T* at(uint64_t offset) const {
    return reinterpret_cast<T*>(control_.data() + offset);
  }

  template <typename T>
  T* at(Table table, ShardId shard) const {
    return at<T>(table.start + shard * table.stride);
  }

  Offsets offsets_{};
  os::Mapping control_;
  std::array<os::Mapping, 2> tiers_;
  bool isNew_ = false;
  std::unique_ptr<os::CacheFile> file_;  // Declared after its mappings, which must outlive it.
  os::Claim claim_;
  std::unique_ptr<os::MappingServer> mappingServer_;
};

}  // namespace tiercache
