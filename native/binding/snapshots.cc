// The calls behind lib/snapshots.
#include "binding/fields.h"
#include "engine/snapshot/saver.h"

namespace tiercache::binding {
namespace {

// Into the given Buffer if it fits, so that a long save leaves no garbage.
napi_value saveBlock(const Call& call) {
  call.engine().deliverHits();
  std::vector<uint8_t> block;
  const std::span<uint8_t> target = call.bytes(4);
  block.reserve(target.size());
  const uint32_t cursor =
      tiercache::saveBlock(call.engine().cache(), call.engine().reader(), call.array<PoolId>(1),
                           call.uint32(2), call.number(3), block);
  const bool fits = block.size() <= target.size();
  if (fits) std::copy(block.begin(), block.end(), target.begin());
  Napi::Object result = objectOf(call.env, {{"cursor", cursor}, {"length", block.size()}});
  if (!fits) result["large"] = Napi::Buffer<uint8_t>::Copy(call.env, block.data(), block.size());
  return result;
}

napi_value tallyBlock(const Call& call) {
  call.engine().restorer().tally(call.bytes(1), call.number(2), call.array<double>(3),
                                 call.array<double>(4));
  return nullptr;
}

napi_value markShapes(const Call& call) {
  tiercache::markShapes(call.bytes(0), call.bytes(1));
  return nullptr;
}

napi_value restoreBlock(const Call& call) {
  call.engine().deliverHits();
  const auto options = call.value(6).As<Napi::Object>();
  RestorePlan plan{};
  plan.lowestFastRank = integerField<uint8_t>(options, "lowestFastRank");
  plan.overwrites = booleanField(options, "overwrites");
  plan.mayEvict = booleanField(options, "mayEvict");
  plan.dumpTicket = integerField<uint32_t>(options, "dumpTicket");
  plan.unixMillis = call.number(2);
  plan.tenants = call.array<PoolId>(3);
  plan.skip = call.array<double>(4);
  plan.take = call.array<double>(5);
  plan.shapes = {call.bytes(7), call.array<uint32_t>(8)};
  return call.result(call.engine().restorer().restore(call.bytes(1), plan));
}

const Tenant& tenantOf(const Call& call) {
  return call.engine().tenantFor(call.tenant());
}

napi_value activity(const Call& call) {
  return call.result(static_cast<double>(call.engine().dumps().activity(tenantOf(call))));
}

napi_value beginDump(const Call& call) {
  return call.result(static_cast<double>(call.engine().dumps().begin(tenantOf(call).id)));
}

napi_value renewDump(const Call& call) {
  Dumps::renew(tenantOf(call));
  return nullptr;
}

napi_value evictDumped(const Call& call) {
  return call.result(static_cast<double>(
      call.engine().dumps().evictSome(tenantOf(call), call.uint32(2), call.uint32(3))));
}

napi_value endDump(const Call& call) {
  call.engine().dumps().end(tenantOf(call).id, call.uint32(2));
  return nullptr;
}

}  // namespace

void exportSnapshots(Exports& exports) {
  exports.add<saveBlock, 5>("saveBlock");
  exports.add<tallyBlock, 5>("tallyBlock");
  exports.add<markShapes, 2>("markShapes");
  exports.add<restoreBlock, 9>("restoreBlock");
  exports.add<activity, 2>("activity");
  exports.add<beginDump, 2>("beginDump");
  exports.add<renewDump, 2>("renewDump");
  exports.add<evictDumped, 4>("evictDumped");
  exports.add<endDump, 3>("endDump");
}

}  // namespace tiercache::binding
