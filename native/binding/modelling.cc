// The calls between the engine and lib/budgets.
#include "binding/fields.h"

namespace tiercache::binding {
namespace {

Attachment& attachmentOf(const Call& call) {
  return call.addon.attachment(call.uint32(0));
}

ModelPort& portOf(const Call& call) {
  return *attachmentOf(call).port;
}

napi_value borrow(const Call& call) {
  call.addon.borrow(call.uint32(0));
  return nullptr;
}

napi_value requestModel(const Call& call) {
  const PoolId tenant = call.tenant() == 0 ? 0 : call.engine().tenantFor(call.tenant()).id.get();
  return call.result(static_cast<double>(portOf(call).request(tenant)));
}

napi_value isServed(const Call& call) {
  return call.result(portOf(call).isServed(call.uint32(1)));
}

napi_value readCurve(const Call& call) {
  const std::vector<double> pairs = portOf(call).curve(call.engine().tenantFor(call.tenant()));
  Napi::Float64Array array = Napi::Float64Array::New(call.env, pairs.size());
  std::copy(pairs.begin(), pairs.end(), array.Data());
  return array;
}

napi_value claimModelling(const Call& call) {
  Attachment& attachment = attachmentOf(call);
  attachment.isModelling = attachment.isModelling || attachment.port->claim(attachment.isBorrowed);
  return call.result(attachment.isModelling);
}

napi_value resignModelling(const Call& call) {
  Attachment& attachment = attachmentOf(call);
  if (std::exchange(attachment.isModelling, false)) attachment.port->resign();
  return nullptr;
}

napi_value waitForSamples(const Call& call) {
  portOf(call).wait(uint64_t{call.uint32(1)} * 1000);
  return nullptr;
}

std::span<uint64_t> samplesOf(Exchange& exchange) {
  return {reinterpret_cast<uint64_t*>(exchange.bytes.data()), Exchange::kBytes / sizeof(uint64_t)};
}

napi_value takeSamples(const Call& call) {
  const Attachment& attachment = attachmentOf(call);
  Exchange& exchange = call.addon.exchange;
  const auto taken = attachment.engine->cache().samples.take(samplesOf(exchange));
  exchange.type = attachment.port->hasRequests() ? 1 : 0;
  exchange.length = std::min<uint64_t>(taken.lost, UINT32_MAX);
  return call.result(static_cast<double>(taken.count));
}

// The first cursor is infinity. A threshold of zero ends the recording.
napi_value recordSamples(const Call& call) {
  constexpr uint64_t kLeaseMicros = 10'000'000;
  const CacheView& cache = call.engine().cache();
  const bool isFirst = !(call.number(2) < 0x1p63);
  if (isFirst && cache.unlocked.recordedBelow != 0 &&
      cache.unlocked.recordedUntil > os::nowMicros()) {
    throw Error("BUSY", "This cache is being recorded already. Wait for that to end.");
  }
  cache.unlocked.recordedUntil = os::nowMicros() + kLeaseMicros;
  cache.unlocked.recordedBelow =
      static_cast<uint64_t>(std::min<double>(Tenant::kSampleAll, std::max(0.0, call.number(1))));
  uint64_t cursor = isFirst ? UINT64_MAX : static_cast<uint64_t>(std::max(0.0, call.number(2)));
  const auto taken = cache.samples.read(cursor, samplesOf(call.addon.exchange));
  return objectOf(call.env, {{"count", taken.count}, {"lost", taken.lost}, {"cursor", cursor}});
}

napi_value survey(const Call& call) {
  const uint64_t maxEntries = call.engine().cache().adminState.maxEntries.get();
  const ModelPort::Survey survey = portOf(call).survey();
  Napi::Array pools = Napi::Array::New(call.env);
  for (const ModelPort::PoolReport& pool : survey.pools) {
    Napi::Object object = objectOf(call.env, {{"id", pool.id},
                                              {"tenantId", pool.tenantId},
                                              {"policy", static_cast<uint64_t>(pool.policy.kind)},
                                              {"samples", pool.policy.samples},
                                              {"reads", pool.reads},
                                              {"misses", pool.misses},
                                              {"entries", pool.entries},
                                              {"bytes", pool.bytes},
                                              {"fastBytes", pool.fastBytes},
                                              {"savedBytes", pool.savedBytes},
                                              {"min", pool.minBytes},
                                              {"max", pool.maxBytes},
                                              {"fixedBudget", pool.fixedBudget},
                                              {"budget", pool.budget},
                                              {"sampledBelow", pool.sampledBelow}});
    object["name"] = pool.name;
    object["hasPenaltyClasses"] = pool.hasPenaltyClasses;
    object["ordered"] = pool.isOrdered;
    object["curveIsWanted"] = pool.curveIsWanted;
    object["isCostHinted"] = pool.isCostHinted;
    object["missCost"] = pool.missMillis;
    object["ttl"] = pool.ttlMillis;
    pools[pools.Length()] = object;
  }
  Napi::Object object = objectOf(call.env, {{"fastBytes", survey.usableBytes[kFast]},
                                            {"slowBytes", survey.usableBytes[kSlow]},
                                            {"maxEntries", maxEntries},
                                            {"ticket", survey.ticket},
                                            {"rebalanceTicket", survey.rebalanceTicket}});
  object["hadModeller"] = survey.hadModeller;
  object["pools"] = pools;
  return object;
}

napi_value setSampling(const Call& call) {
  const double below = std::clamp<double>(call.number(2), 1, Tenant::kSampleAll);
  portOf(call).setSampling(call.tenant(), static_cast<uint64_t>(below));
  return nullptr;
}

napi_value decide(const Call& call) {
  const auto given = call.value(1).As<Napi::Array>();
  std::vector<ModelPort::Decision> decisions;
  for (uint32_t position = 0; position < given.Length(); position++) {
    const auto one = given.Get(position).As<Napi::Object>();
    decisions.push_back(
        {integerField<PoolId>(one, "id"), integerField<uint64_t>(one, "budget"),
         integerField<uint64_t>(one, "fastBudget"),
         std::min(integerField<uint8_t>(one, "samples"), PolicyChoice::kMaxSamples)});
  }
  portOf(call).decide(decisions);
  return nullptr;
}

napi_value publishCurve(const Call& call) {
  const auto pairs = call.value(2).As<Napi::Float64Array>();
  portOf(call).publishCurve(call.tenant(), {pairs.Data(), pairs.ByteLength() / sizeof(double)});
  return nullptr;
}

napi_value serve(const Call& call) {
  portOf(call).serve(call.uint32(1));
  return nullptr;
}

}  // namespace

void exportModelling(Exports& exports) {
  exports.add<borrow, 1>("borrow");

  exports.add<requestModel, 2>("requestModel");
  exports.add<isServed, 2>("isServed");
  exports.add<readCurve, 2>("readCurve");
  exports.add<claimModelling, 1>("claimModelling");
  exports.add<resignModelling, 1>("resignModelling");
  exports.add<waitForSamples, 2>("waitForSamples");
  exports.add<takeSamples, 1>("takeSamples");
  exports.add<recordSamples, 3>("recordSamples");
  exports.add<survey, 1>("survey");
  exports.add<setSampling, 3>("setSampling");
  exports.add<decide, 2>("decide");
  exports.add<publishCurve, 3>("publishCurve");
  exports.add<serve, 2>("serve");
}

}  // namespace tiercache::binding
