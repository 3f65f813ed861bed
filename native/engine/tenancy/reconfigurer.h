#pragma once

#include "engine/tenancy/registry.h"

namespace tiercache {

// Changes the options of a live cache, all or none. A reconfiguration is checked, written down, and
// then decided by a single store. Applying it cannot fail and may be repeated, so any holder can
// finish what a dead one decided.
class Reconfigurer {
 public:
  Reconfigurer(const CacheView& cache, Region& region, Resizer& resizer, TenantRegistry& registry)
      : cache_(cache),
        region_(region),
        reconfigurations_(region.header().reconfigurations),
        resizer_(resizer),
        registry_(registry) {}

  // Returns false, and changes nothing, unless `basis` is the number of the last reconfiguration.
  bool reconfigure(AdminLock& admin, uint32_t basis, Reconfiguration change,
                   std::string_view description);

  bool isPending() const { return reconfigurations_.applied != reconfigurations_.decided; }

  // Applies a pending reconfiguration. If the admin lock has a timeout, some of it may be left for
  // a later call.
  void finish(const AdminLock& admin);

 private:
  void applyToTenants(const AdminLock& admin, const AllShardsLock& all,
                      const Reconfiguration& change) const;
  void repartition(const AdminLock& admin, Partitioning partitioning) const;
  bool approachMaxEntries(const AdminLock& admin, const AllShardsLock& all, uint64_t limit) const;
  bool canSetOrdered(const Reconfiguration& change) const;

  const CacheView& cache_;
  Region& region_;
  Reconfigurations& reconfigurations_;
  Resizer& resizer_;
  TenantRegistry& registry_;
};

}  // namespace tiercache
