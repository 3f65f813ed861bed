// The calls by which the heap tier serves hits without the addon. See lib/values/heap-tier.
#include "binding/addon.h"

namespace tiercache::binding {
namespace {

// Electron refuses such a buffer, and then this gives `undefined`.
napi_value viewOf(const Call& call) {
  const std::span<uint8_t> memory = call.engine().region().tenantsAndShards();
  napi_value buffer = nullptr;
  if (napi_create_external_arraybuffer(call.env, memory.data(), memory.size(), nullptr, nullptr,
                                       &buffer) == napi_ok)
    return buffer;
  napi_value thrown = nullptr;
  napi_get_and_clear_last_exception(call.env, &thrown);
  return nullptr;
}

napi_value readNow(const Call& call) {
  call.addon.exchange.heap.nowMicros = static_cast<double>(static_cast<int64_t>(os::nowMicros()));
  return nullptr;
}

// Every call but a read replays the log first.
napi_value replayHits(const Call& /*call*/) {
  return nullptr;
}

napi_value deliverHits(const Call& call) {
  call.engine().deliverHits();
  return nullptr;
}

}  // namespace

void Addon::replayHits() {
  const size_t count =
      std::min<size_t>(std::exchange(exchange.heap.loggedHits, 0), exchange.log.size());
  for (std::span<const LoggedHit> rest = std::span(exchange.log).first(count); !rest.empty();) {
    const uint32_t cache = rest.front().cache;
    const auto end =
        std::ranges::find_if(rest, [&](const LoggedHit& hit) { return hit.cache != cache; });
    const auto found = attachments_.find(cache);
    if (found != attachments_.end() && !found->second.isBorrowed)
      found->second.engine->replayHits({rest.begin(), end});
    rest = {end, rest.end()};
  }
}

void exportHeapTier(Exports& exports) {
  exports.add<viewOf, 1>("viewOf");
  exports.addRead<readNow, 0>("readNow");
  exports.add<replayHits, 0>("replayHits");
  exports.add<deliverHits, 1>("deliverHits");
}

}  // namespace tiercache::binding
