// What lib/ needs of the system apart from any cache.
#include "os/system.h"

#include "binding/addon.h"
#include "os/numa.h"

namespace tiercache::binding {
namespace {

napi_value nameSystem(const Call& call) {
  return Napi::String::New(call.env, os::systemName());
}

napi_value probeNuma(const Call& call) {
  const os::NumaSupport support = os::probeNuma();
  Napi::Object object = Napi::Object::New(call.env);
  object["library"] = support.library;
  object["bindError"] = support.bindError;
  object["currentNode"] = support.currentNode;
  return object;
}

napi_value claimName(const Call& call) {
  const std::string address = call.value(0).As<Napi::String>();
  os::Claim claim = os::claimName(address);
  if (claim.empty()) return call.result(false);
  call.addon.claims[address] = std::move(claim);
  return call.result(true);
}

napi_value releaseName(const Call& call) {
  call.addon.claims.erase(call.value(0).As<Napi::String>());
  return nullptr;
}

}  // namespace

void exportSystem(Exports& exports) {
  exports.add<nameSystem, 0>("system");
  exports.add<probeNuma, 0>("probeNuma");
  exports.add<claimName, 1>("claimName");
  exports.add<releaseName, 1>("releaseName");
}

}  // namespace tiercache::binding
