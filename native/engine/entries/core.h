#pragma once

#include "engine/entries/access.h"
#include "engine/entries/entry.h"
#include "engine/region/region.h"
#include "os/clock.h"

namespace tiercache {

// A key of one tenant, hashed.
struct Key {
  Bytes bytes;
  uint64_t hash;
  Probe probe;
};

// This process's view of a region: what every part of the engine works on.
struct Core {
  explicit Core(Region opened)
      : region(std::move(opened)),
        header(region.header()),
        settings(header.settings),
        tenants(region.tenants()),
        slabs(settings.slabBytes, {region.tierView(kFast), region.tierView(kSlow)}),
        pools(slabs, {region.poolsView(kFast), region.poolsView(kSlow)}),
        index(slabs, header.index, region.directory()),
        deadlines{region.deadlines(kFast), region.deadlines(kSlow)},
        samples(region.sampleRing()),
        leases(region.leases()),
        slowLatency(settings.slowLatencyNanos),
        random(settings.background ? os::randomSeed() : settings.hashSeed) {}
  Core(const Core&) = delete;

  bool hasSlowTier() const { return settings.maxSlabs[kSlow] != 0; }
  uint64_t now() const { return header.requestClock.load(std::memory_order_relaxed); }
  Tenant& tenant(OwnerId id) const { return tenants[ownerNumber(id)]; }
  Tenant& ownerOf(Handle handle) const { return tenant(slabs[slabs.slabOf(handle)].owner); }
  Entry entry(Handle handle) const { return {handle, slabs.address(handle)}; }
  Piece& piece(Handle handle) const { return *reinterpret_cast<Piece*>(slabs.address(handle)); }

  std::span<Tenant> accounts() const { return {tenants, header.accountCount}; }

  // The head first, then its penalty classes.
  template <typename Visit>
  void forEachMember(const Tenant& head, Visit&& visit) const {
    visit(tenants[&head - tenants]);
    if (!head.hasClasses) return;
    for (const OwnerId id : head.classes) visit(tenant(id));
  }

  uint64_t familyBytes(const Tenant& head) const {
    uint64_t bytes = 0;
    forEachMember(head, [&](const Tenant& member) { bytes += pools.bytesOf(member.id); });
    return bytes;
  }

  uint64_t familyEntries(const Tenant& head) const {
    uint64_t entries = 0;
    forEachMember(head, [&](const Tenant& member) { entries += member.entryCount(); });
    return entries;
  }

  // Needs the write lock.
  void recountTenants() {
    const auto named = std::count_if(accounts().begin(), accounts().end(),
                                     [](const Tenant& one) { return one.isHead(); }) -
                       1;
    header.namedTenants = named;
    header.equalShare = (usableBytes(kFast) + usableBytes(kSlow)) / std::max<uint64_t>(named, 1);
  }

  void sample(const Tenant& of, SampleKind kind, uint64_t hash, uint64_t bytes = 0) {
    if (sampleHash(hash) < std::max(of.sampledBelow.get(), header.recordedBelow.get()))
      samples.push(&of - tenants, kind, hash, bytes);
  }

  // Needs the write lock. Call before the change.
  void noteWrite(Tenant& head, uint64_t hash) {
    head.writes += 1;
    leases.revoke(hash);
    if (head.isDumped) region.filterOf(head.id).add(hash);
  }

  Key key(OwnerId tenantId, Bytes bytes) const {
    const uint64_t hash = hashBytes(bytes, settings.hashSeed + tenantId * kGoldenRatio);
    return {bytes, hash, index.probe(hash)};
  }

  // Readers update access words by compare-and-swap and hold nothing, so by then the slot may hold
  // a user's data. The secret salt makes the chance that those bytes compare equal 2^-64.
  Access access(uint64_t word) const { return Access::unpack(word ^ settings.salt); }
  Access access(const Entry& of) const {
    return access(of.accessWord().load(std::memory_order_relaxed));
  }
  uint64_t word(const Access& of) const { return of.pack() ^ settings.salt; }

  // Starts loading a typical entry whole, before its header has told its length.
  void prefetchEntry(Handle handle) const {
    constexpr size_t kLines = 6;
    const uint8_t* slot = slabs.address(handle);
    for (size_t line = 0; line < kLines; line++) prefetchOnce(slot + line * kCacheLine);
  }

  uint64_t largestValue() const {
    return std::min<uint64_t>(
        std::max(header.capacity[kFast].get(), header.capacity[kSlow].get()) / 4, kMaxValueBytes);
  }

  // What the tier's slabs can hold besides the index and notes.
  uint64_t usableBytes(Tier tier) const {
    return uint64_t{slabs.state(tier).limit - slabs.state(tier).overhead} * settings.slabBytes;
  }

  // Every access to a tier's memory reports here, for `emulatedLatencyNs`.
  void touch(Tier tier) const {
    if (tier == kSlow) slowLatency.wait();
  }

  Region region;
  Header& header;
  const Settings settings;
  Tenant* const tenants;
  Slabs slabs;
  Pools pools;
  Index index;
  std::array<DeadlineTree, 2> deadlines;
  SampleRing samples;
  Leases leases;
  const os::Delay slowLatency;
  Random random;  // Needs the write lock.
};

}  // namespace tiercache
