// The calls that list an ordered tenant's keys.
#include "binding/text.h"

namespace tiercache::binding {
namespace {

std::optional<std::vector<uint8_t>> boundAt(const Call& call, size_t position) {
  if (call.value(position).IsUndefined()) return std::nullopt;
  const Bytes bytes = readKey(call, call.arguments[position]);
  return std::vector(bytes.begin(), bytes.end());
}

// Only the latest scan is kept. Any other is rebuilt, to continue after the last key that it
// returned.
RangeScan& scanOf(const Call& call) {
  Attachment& attachment = call.addon.attachment(call.uint32(0));
  Engine& engine = call.engine();
  engine.tenantFor(call.tenant()).noteRequest();
  const double number = call.number(2);
  if (attachment.scan && attachment.scanNumber == number) return *attachment.scan;

  const KeyRange range{boundAt(call, 3).value_or(std::vector<uint8_t>()),
                       boundAt(call, 4).value_or(std::vector<uint8_t>()), boundAt(call, 5),
                       call.value(6).As<Napi::Boolean>()};
  const std::optional<std::vector<uint8_t>> after = boundAt(call, 7);
  attachment.scan = std::make_unique<RangeScan>(engine.reader(), call.tenant(), range, after);
  attachment.scanNumber = number;
  return *attachment.scan;
}

// Making one string and slicing it is several times as fast as filling an array from here.
napi_value scanRange(const Call& call) {
  constexpr uint32_t kMostKeys = 16;
  constexpr size_t kEnoughBytes = 4096;
  RangeScan& scan = scanOf(call);
  Exchange& exchange = call.addon.exchange;
  std::vector<uint8_t> joined;
  joined.reserve(kEnoughBytes);
  uint32_t count = 0;
  for (; count < kMostKeys && joined.size() < kEnoughBytes; count++) {
    const std::optional<Bytes> key = scan.next();
    if (!key) break;
    joined.insert(joined.end(), key->begin(), key->end());
    const auto units = static_cast<uint32_t>(
        std::ranges::count_if(*key, [](uint8_t byte) { return (byte & 0xc0) != 0x80; }));
    std::memcpy(&exchange.bytes[count * sizeof units], &units, sizeof units);
  }
  exchange.length = count;
  return makeKey(call.env, joined);
}

napi_value isOrdered(const Call& call) {
  return call.result(call.engine().tenantFor(call.tenant()).isOrdered.get());
}

}  // namespace

void exportRanges(Exports& exports) {
  exports.add<scanRange, 8>("scanRange");
  exports.add<isOrdered, 2>("isOrdered");
}

}  // namespace tiercache::binding
