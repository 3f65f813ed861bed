#include "engine/region/leases.h"

#include <algorithm>

#include "os/clock.h"

namespace tiercache {
namespace {

constexpr size_t kTables = LeaseTable::kSizes.size();

constexpr uint32_t startOf(size_t table) {
  uint32_t start = 0;
  while (table-- > 0) start += LeaseTable::kSizes[table];
  return start;
}

uint32_t bucketOf(uint64_t hash, size_t table) {
  return startOf(table) +
         ((hash >> 16) * LeaseTable::kWays[table] & (LeaseTable::kSizes[table] - 1));
}

size_t tableOf(uint32_t slot) {
  size_t table = 0;
  while (slot >= startOf(table + 1)) table++;
  return table;
}

}  // namespace

bool Leases::holderLives(const Lease& lease) const {
  if (lease.holder == 0) return false;
  return file_ != nullptr ? file_->threadLives(lease.holder) : os::threadLives(lease.holder);
}

void Leases::reserve(size_t table) const {
  if (file_ == nullptr) return;
  file_->reserve(&table_.hashes[startOf(table)], LeaseTable::kSizes[table] * sizeof(uint64_t));
  file_->reserve(&table_.leases[startOf(table)], LeaseTable::kSizes[table] * sizeof(Lease));
}

bool Leases::tryToReserve(size_t table) {
  try {
    reserve(table);
  } catch (const Error&) {
    return false;
  }
  counts_.lastReserved = table;
  return true;
}

uint32_t Leases::find(uint64_t hash) const {
  for (size_t table = 0; table < kTables; table++) {
    if (counts_.held[table] == 0) continue;
    const uint32_t first = bucketOf(hash, table);
    for (uint32_t slot = first; slot < first + LeaseTable::kWays[table]; slot++) {
      if (table_.hashes[slot] == (hash | 1)) return slot;
    }
  }
  return kNone;
}

uint32_t Leases::findFreeSlot(uint64_t hash, uint64_t now) {
  for (size_t table = 0; table < kTables; table++) {
    if (table > counts_.lastReserved && !tryToReserve(table)) break;
    const uint32_t first = bucketOf(hash, table);
    for (uint32_t slot = first; slot < first + LeaseTable::kWays[table]; slot++) {
      const Lease& lease = table_.leases[slot];
      if (table_.hashes[slot] != 0 && lease.deadline <= now && !holderLives(lease)) free(slot);
      if (table_.hashes[slot] == 0) return slot;
    }
  }
  return kNone;
}

void Leases::free(uint32_t slot) {
  if (slot == kNone) return;
  table_.hashes[slot] = 0;
  counts_.held[tableOf(slot)] -= 1;
}

Leases::Answer Leases::acquire(PoolId tenant, Bytes key, uint64_t hash, const Request& request) {
  const uint64_t now = os::nowMicros();
  const auto nextTurn = [&] { return request.awaited ? ++counts_.lastToken : kNoTurn; };
  uint32_t slot = find(hash);
  if (slot != kNone) {
    Lease& lease = table_.leases[slot];
    const bool isLoading = holderLives(lease);
    if (lease.deadline > now && isLoading) {
      const uint64_t awaited = request.awaited.value_or(kNoTurn);
      if (awaited == kNoTurn || lease.turn == kNoTurn || lease.turn == awaited)
        return {kHeldByAnother, lease.turn};
      lease.loaders++;
      return {lease.token};
    }
    if (isLoading) lease.loaders++;
    lease.holder = self();
    lease.turn = nextTurn();
    lease.deadline = now + request.micros;
    return {lease.token};
  }

  slot = findFreeSlot(hash, now);
  if (slot == kNone) return {kNoRoom};
  Lease& lease = table_.leases[slot];
  lease = {kNoRoom + ++counts_.lastToken,
           nextTurn(),
           now + request.micros,
           request.begunAt,
           self(),
           tenant,
           static_cast<uint32_t>(key.size()),
           1,
           {}};
  std::copy_n(key.begin(), std::min(key.size(), lease.keyStart.size()), lease.keyStart.begin());
  counts_.held[tableOf(slot)] += 1;
  table_.hashes[slot] = hash | 1;
  return {lease.token};
}

bool Leases::isValid(uint64_t hash, uint64_t token) const {
  [[maybe_unused]] const OptimisticScope optimistic;
  const uint32_t slot = find(hash);
  return slot != kNone && table_.leases[slot].token == token;
}

std::optional<uint64_t> Leases::begunAt(uint64_t hash) const {
  [[maybe_unused]] const OptimisticScope optimistic;
  const uint32_t slot = find(hash);
  return slot == kNone ? std::nullopt : std::optional(table_.leases[slot].begunAt);
}

void Leases::release(uint64_t hash, uint64_t token) {
  if (!isValid(hash, token)) return;
  Lease& lease = table_.leases[find(hash)];
  if (lease.holder == self()) lease.deadline = 0;
  if (--lease.loaders == 0) free(find(hash));
}

template <typename Visit>
void Leases::forEachLease(Visit visit) {
  for (size_t table = 0; table < kTables; table++) {
    for (uint32_t slot = startOf(table); slot < startOf(table + 1) && counts_.held[table] != 0;
         slot++) {
      if (table_.hashes[slot] != 0) visit(slot, table_.leases[slot]);
    }
  }
}

void Leases::orphanOwn() {
  forEachLease([this](uint32_t /*slot*/, Lease& lease) {
    if (lease.holder == self()) lease.holder = 0;
  });
}

void Leases::revokeByPrefix(PoolId tenant, Bytes prefix) {
  const Bytes known = prefix.first(std::min(prefix.size(), sizeof(Lease::keyStart)));
  forEachLease([&](uint32_t slot, const Lease& lease) {
    if (lease.tenant == tenant && lease.keyBytes >= prefix.size() &&
        std::equal(known.begin(), known.end(), lease.keyStart.begin()))
      free(slot);
  });
}

}  // namespace tiercache
