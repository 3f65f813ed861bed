#pragma once

#include <optional>

#include "engine/records.h"

namespace tiercache {

// Where to sample: an absent field means all.
struct Scope {
  const Tenant* owner = nullptr;
  std::optional<Tier> tier;
};

struct Sample {
  std::array<Handle, PolicyChoice::kMaxSamples> handles;
  uint32_t count = 0;

  const Handle* begin() const { return handles.data(); }
  const Handle* end() const { return handles.data() + count; }
};

// Draws random entries, independently of each other. Among entries of one size each is equally
// likely; a larger one is likelier, as it holds more of the memory. Needs the write lock.
class Sampler {
 public:
  Sampler(Core& core, Records& records) : core_(core), records_(records) {}

  // Up to `count` entries; every entry when there are no more than that.
  void draw(Scope scope, uint32_t count, Sample& sample);

 private:
  struct SlabSet;

  void takeAll(const SlabSet& slabs, Sample& sample) const;
  void drawFromFew(const SlabSet& slabs, uint32_t count, Sample& sample);
  void drawFromMany(const SlabSet& slabs, uint32_t count, Sample& sample);
  Handle nthLive(SlabId id, uint32_t nth) const;
  void add(SlabId id, Handle handle, Sample& sample) const;

  Core& core_;
  Records& records_;
};

}  // namespace tiercache
