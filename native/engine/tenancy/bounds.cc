#include "engine/tenancy/bounds.h"

#include "engine/entries/usage.h"
#include "os/error.h"

namespace tiercache {
namespace {

// The rest is for the index, partly used slabs, and tenants without a minimum.
constexpr uint64_t kReservablePercent = 85;

// The pools may take a third of the fast tier.
constexpr uint64_t kFastBytesPerPool = 3 * Region::kBytesPerTenant;

[[noreturn]] void refuseBounds(const std::string& message) {
  throw Error("INVALID_BOUNDS", message, Error::Kind::Range);
}

uint32_t poolsWith(const CacheView& cache, const Tenant* existing, const TenantOptions& options) {
  const bool addsClasses =
      options.penaltyClasses && (existing == nullptr || !existing->hasPenaltyClasses);
  uint32_t pools = (existing == nullptr ? 1 : 0) + (addsClasses ? Tenant::kPenaltyClasses : 0);
  for (const Pool& pool : cache.pools()) pools += pool.id != 0 ? 1 : 0;
  return pools;
}

void checkRoomForPools(uint64_t fastBytes, uint32_t pools) {
  const uint64_t needed = kFastBytesPerPool * pools;
  if (needed <= fastBytes) return;
  throw Error("TOO_MANY_TENANTS",
              std::to_string(pools) + " tenants need a fast tier of at least " +
                  std::to_string(needed) + " bytes, not " + std::to_string(fastBytes) +
                  ". Make it larger, or use fewer tenants.",
              Error::Kind::Range);
}

// Throws unless the minimums, with one tenant's changed, fit a cache of `capacity` bytes.
void checkMinimums(const CacheView& cache, uint64_t capacity, uint32_t pools, const Tenant* changed,
                   uint64_t minBytes) {
  uint64_t total = minBytes;
  for (const Tenant& tenant : cache.pools()) {
    if (tenant.isOpen() && &tenant != changed) total += tenant.minBytes;
  }
  const uint64_t limit = (capacity - pools * Region::kBytesPerTenant) / 100 * kReservablePercent;
  if (total <= limit) return;
  refuseBounds("The tenants' minimums would come to " + std::to_string(total) +
               " bytes, over the limit of " + std::to_string(limit) + " (" +
               std::to_string(kReservablePercent) +
               "% of what the tenants' bookkeeping leaves). Lower a min, or use a larger cache.");
}

}  // namespace

bool hasPoolsFor(const CacheView& cache, const Tenant* existing, const TenantOptions& options) {
  return poolsWith(cache, existing, options) <=
         std::min<uint64_t>(kMaxPools, cache.adminState.capacity[kFast] / kFastBytesPerPool);
}

void checkTenant(const CacheView& cache, std::string_view name, const Tenant* existing,
                 const TenantOptions& options) {
  if (name.size() > Tenant::kMaxNameBytes) {
    throw Error("INVALID_NAME", "A tenant's name is too long.", Error::Kind::Range);
  }
  const uint64_t min =
      options.minBytes.value_or(existing != nullptr ? existing->minBytes.get() : 0);
  const uint64_t max =
      options.maxBytes.value_or(existing != nullptr ? existing->maxBytes.get() : UINT64_MAX);
  if (min > max) {
    refuseBounds("A min of " + std::to_string(min) + " bytes is above the max of " +
                 std::to_string(max) + ". Lower the one or raise the other.");
  }

  const uint32_t pools = poolsWith(cache, existing, options);
  if (pools > kMaxPools) {
    throw Error("TOO_MANY_TENANTS",
                "A cache holds at most " + std::to_string(kMaxPools) +
                    " tenants, the default one and penalty classes included. Drop one.",
                Error::Kind::Range);
  }
  const auto& capacity = cache.adminState.capacity;
  checkRoomForPools(capacity[kFast], pools);
  checkMinimums(cache, capacity[kFast] + capacity[kSlow], pools, existing, min);
}

void checkCapacities(const CacheView& cache, std::array<uint64_t, 2> capacities) {
  const uint32_t pools = cache.adminState.poolCount;
  checkRoomForPools(capacities[kFast], pools);
  checkMinimums(cache, capacities[kFast] + capacities[kSlow], pools, nullptr, 0);
}

void checkLargeValue(const CacheView& cache, const Tenant& tenant, uint64_t bytes) {
  const auto require = [&](uint64_t limit, const char* reason) {
    if (bytes <= limit) return;
    throw Error("VALUE_TOO_LARGE",
                "A value of " + std::to_string(bytes) + " bytes or more is over the limit of " +
                    std::to_string(limit) + " (" + reason +
                    "). Split the value, or give it more room.",
                Error::Kind::Range);
  };
  require(cache.largestValue(), "a quarter of the larger tier, at most 256 MiB");
  require(tenant.maxBytes, "the tenant's max");

  uint64_t reserved = 0;
  for (const Tenant& other : cache.pools()) {
    if (!other.isOpen() || &other == &tenant || other.minBytes == 0) continue;
    reserved += std::min(other.minBytes.get(), usage::exactOfTenant(cache, other).bytes);
  }
  const uint64_t usable = cache.usableBytes() / 16 * 15;
  if (reserved != 0)
    require(usable - std::min(usable, reserved), "what the other tenants' minimums leave");
}

}  // namespace tiercache
