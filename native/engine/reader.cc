#include "engine/reader.h"

namespace tiercache {

uint32_t Reader::scanKeys(OwnerId tenant, Bytes prefix, uint32_t cursor,
                          const std::function<void(Bytes)>& visit) const {
  constexpr size_t kBatchBytes = 1 << 20;
  const Index& index = core_.index;
  const uint64_t now = os::nowMicros();
  std::vector<Probe> probes;
  const uint32_t end = index.listProbes(cursor, probes);

  std::vector<Handle> seen;
  std::vector<std::vector<uint8_t>> keys;
  const auto tryCollect = [&](Probe probe) {
    [[maybe_unused]] const OptimisticScope optimistic;
    const uint32_t version = index.version(probe);
    seen.clear();
    keys.clear();
    index.find(probe, [&](Handle handle) {
      if (!index.isUnchanged(probe, version)) return true;
      // A slot that is being displaced shows in both of its buckets.
      if (std::find(seen.begin(), seen.end(), handle) != seen.end()) return false;
      seen.push_back(handle);
      core_.touch(handle.tier());
      const Entry entry = core_.entry(handle);
      if (!index.isUnchanged(probe, version)) return true;
      if (entry.shape().tenant == ownerNumber(tenant) && entry.deadline() > now &&
          keyStartsWith(core_, entry, prefix)) {
        const uint32_t length = entry.shape().keyBytes;
        readPayload(core_, entry, 0, length, keys.emplace_back(length).data());
      }
      return false;
    });
    return index.isUnchanged(probe, version);
  };

  size_t bytes = 0;
  uint32_t lastTag = cursor;
  for (const Probe probe : probes) {
    if (bytes > kBatchBytes && probe.tag != lastTag) return probe.tag;
    lastTag = probe.tag;
    untilValid([&] { return tryCollect(probe); });
    for (const std::vector<uint8_t>& key : keys) {
      bytes += key.size();
      visit(key);
    }
  }
  return end % Index::kTagCount;
}

}  // namespace tiercache
