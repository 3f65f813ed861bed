#pragma once

#include <memory>

#include "engine/region/layout.h"
#include "engine/region/write_filter.h"
#include "memory/deadline_tree.h"
#include "os/mapping.h"
#include "os/rendezvous.h"

namespace tiercache {

// The three mappings that hold all of a cache's state: one of slabs for each tier, and the control
// mapping, on the fast node, with the header and the tables.
class Region {
 public:
  static constexpr uint64_t kBytesPerTenant = sizeof(Tenant) + sizeof(OwnerPools);

  // Creates a region, or attaches to the one at the configuration's address.
  explicit Region(const Config& config);

  // Null when there is none.
  static std::optional<Region> attach(const std::string& address);

  // Whether this made the region, which then has to be filled before others are admitted.
  bool isNew() const { return isNew_; }
  void admitOthers();

  Header& header() const { return *at<Header>(0); }
  Tenant* tenants() const { return at<Tenant>(offsets_.tenants); }
  Published<SlabId>* directory() const { return at<Published<SlabId>>(offsets_.directory); }
  TierView tierView(Tier tier) const;
  PoolsView poolsView(Tier tier) const;
  DeadlineTree deadlines(Tier tier) const;
  SampleRing sampleRing() const;
  Leases leases() const { return {*at<LeaseTable>(offsets_.leases), header().leases}; }
  std::string_view description() const {
    return {at<char>(offsets_.description), header().settings.descriptionBytes};
  }
  std::span<double> curveOf(OwnerId tenant) const {
    return {at<double>(offsets_.curves) + size_t{ownerNumber(tenant)} * kCurveNumbers,
            kCurveNumbers};
  }
  WriteFilter& filterOf(OwnerId tenant) const {
    return at<WriteFilter>(offsets_.filters)[ownerNumber(tenant)];
  }
  const os::Mapping& control() const { return control_; }
  os::Mapping& memory(Tier tier) { return tiers_[tier]; }

  // Gives back the memory of the slabs in [from, to), and of their descriptors.
  void releaseSlabs(Tier tier, uint32_t from, uint32_t to);

  // How many slabs fit in `bytes` beside the tables that are charged to the tier.
  uint32_t slabsWithin(Tier tier, uint64_t bytes, uint32_t tenants) const;

  // Throws if that many accounts would take over a third of the fast tier.
  static void checkRoomForTenants(uint64_t fastBytes, uint32_t tenants);

 private:
  static constexpr size_t kCurveNumbers = 1024;

  struct Offsets {
    uint64_t description;
    uint64_t filters;
    uint64_t leases;
    uint64_t samples;
    uint64_t curves;
    uint64_t tenants;
    uint64_t directory;
    std::array<uint64_t, 2> pools;
    std::array<uint64_t, 2> descriptors;
    std::array<uint64_t, 2> roster;
    std::array<uint64_t, 2> deadlines;
    uint64_t end;
  };

  Region() = default;
  void create(const Config& config);
  void adopt(std::vector<os::File> files);
  static Offsets layOut(const Settings& settings);

  template <typename T>
  T* at(uint64_t offset) const {
    return reinterpret_cast<T*>(control_.data() + offset);
  }

  Offsets offsets_{};
  os::Mapping control_;
  std::array<os::Mapping, 2> tiers_;
  bool isNew_ = false;
  os::File listener_;
  std::unique_ptr<os::Doorman> doorman_;
};

}  // namespace tiercache
