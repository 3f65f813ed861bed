#pragma once

#include "engine/layout.h"
#include "memory/deadline_tree.h"
#include "os/mapping.h"

namespace tiercache {

// The three mappings that hold all of a cache's state: one of slabs for each tier, and the control
// mapping, on the fast node, with the header and the tables.
class Region {
 public:
  static constexpr uint64_t kBytesPerTenant = sizeof(Tenant) + sizeof(OwnerPools);

  explicit Region(const Config& config);

  Header& header() const { return *at<Header>(0); }
  Tenant* tenants() const { return at<Tenant>(offsets_.tenants); }
  Published<SlabId>* directory() const { return at<Published<SlabId>>(offsets_.directory); }
  TierView tierView(Tier tier) const;
  PoolsView poolsView(Tier tier) const;
  DeadlineTree deadlines(Tier tier) const;
  SampleRing sampleRing() const;
  std::string_view modelOptions() const {
    return {at<char>(offsets_.modelOptions), header().settings.modelOptionsBytes};
  }
  std::span<double> curveOf(OwnerId tenant) const {
    return {at<double>(offsets_.curves) + size_t{ownerNumber(tenant)} * kCurveNumbers,
            kCurveNumbers};
  }
  os::Mapping& memory(Tier tier) { return tiers_[tier]; }

  // How many slabs fit in `bytes` beside the tables that are charged to the tier.
  uint32_t slabsWithin(Tier tier, uint64_t bytes, uint32_t tenants) const;

  // Throws if that many records would take over a third of the fast tier.
  static void checkRoomForTenants(uint64_t fastBytes, uint32_t tenants);

 private:
  static constexpr size_t kCurveNumbers = 1024;

  struct Offsets {
    uint64_t modelOptions;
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

  static Offsets layOut(const Settings& settings);
  void mapTier(Tier tier, const Config& config, Settings& settings);

  template <typename T>
  T* at(uint64_t offset) const {
    return reinterpret_cast<T*>(control_.data() + offset);
  }

  Offsets offsets_{};
  os::Mapping control_;
  std::array<os::Mapping, 2> tiers_;
};

}  // namespace tiercache
