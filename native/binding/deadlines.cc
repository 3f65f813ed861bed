// Times on the engine's clocks, in milliseconds with their fractions.
#include <cmath>

#include "binding/text.h"

namespace tiercache::binding {
namespace {

double millisOf(uint64_t micros) {
  return static_cast<double>(micros) / 1000;
}

napi_value readClock(const Call& call) {
  return call.result(millisOf(call.engine().cache().expiryClockMicros()));
}

napi_value deadline(const Call& call) {
  Engine& engine = call.engine();
  const Key key = engine.key(call.tenant(), readKey(call, call.arguments[2]));
  NoSink sink;
  const std::optional<FoundEntry> found = engine.peek(call.tenant(), key, sink);
  if (!found) return nullptr;
  return call.result(found->deadline == kNoDeadline ? HUGE_VAL : millisOf(found->deadline));
}

napi_value readTagClock(const Call& call) {
  return call.result(millisOf(call.engine().cache().tagLog.now()));
}

napi_value tagTimes(const Call& call) {
  const std::vector<uint8_t> tags = readTags(call, 2, UINT32_MAX);
  const Engine& engine = call.engine();
  const uint64_t since = engine.tenantFor(call.tenant()).createdAt;
  const TagTimes times = timesOfTags(engine.cache(), call.tenant(), tags);
  const std::array millis{millisOf(times.deletedAt), millisOf(times.expiredAt), millisOf(since)};
  std::memcpy(call.addon.exchange.bytes.data(), millis.data(), sizeof millis);
  return nullptr;
}

}  // namespace

void exportDeadlines(Exports& exports) {
  exports.add<readClock, 1>("readClock");
  exports.add<deadline, 3>("deadline");
  exports.add<readTagClock, 1>("readTagClock");
  exports.add<tagTimes, 3>("tagTimes");
}

}  // namespace tiercache::binding
