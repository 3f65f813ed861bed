#pragma once

#include <optional>

#include "engine/config.h"

namespace tiercache {

// An absent field keeps its value; a new tenant has the cache's policy and TTL, and no bounds.
struct TenantOptions {
  std::optional<uint64_t> minBytes;
  std::optional<uint64_t> maxBytes;
  std::optional<uint64_t> budget;
  std::optional<float> missMillis;
  std::optional<double> ttlMillis;
  std::optional<PolicyChoice> policy;
  bool penaltyClasses = false;
  std::optional<bool> isOrdered;

  bool changeNothing() const {
    return !minBytes && !maxBytes && !budget && !missMillis && !ttlMillis && !policy &&
           !penaltyClasses && !isOrdered;
  }
};

}  // namespace tiercache
