#include "binding/addon.h"

namespace tiercache::binding {

uint32_t Addon::add(std::shared_ptr<Engine> engine) {
  engines_.emplace(nextId_, std::move(engine));
  return nextId_++;
}

void Addon::remove(uint32_t id) {
  lastEngine_ = nullptr;
  engines_.erase(id);
}

void Addon::lookUp(uint32_t id) {
  const auto found = engines_.find(id);
  if (found == engines_.end()) {
    throw Error("CLOSED", "This cache is closed. Open a new one with new TierCache().");
  }
  lastId_ = id;
  lastEngine_ = found->second.get();
}

// Plain Node-API throughout: in a worker that is being terminated every call may fail, and a C++
// exception from here would end the process.
void Addon::rethrow(napi_env env) const {
  const auto raise = [&](const Error& error) {
    std::array<napi_value, 3> arguments{};
    napi_value function = nullptr;
    napi_value made = nullptr;
    if (napi_create_uint32(env, static_cast<uint32_t>(error.kind()), arguments.data()) == napi_ok &&
        napi_create_string_utf8(env, error.code(), NAPI_AUTO_LENGTH, &arguments[1]) == napi_ok &&
        napi_create_string_utf8(env, error.what(), NAPI_AUTO_LENGTH, &arguments[2]) == napi_ok &&
        napi_get_reference_value(env, makeError, &function) == napi_ok &&
        napi_call_function(env, function, function, 3, arguments.data(), &made) == napi_ok) {
      napi_throw(env, made);
    }
  };
  try {
    throw;
  } catch (const Error& error) {
    raise(error);
  } catch (const std::bad_alloc&) {
    raise(Error("NO_MEMORY", "The process is out of memory."));
  } catch (const std::exception& error) {
    raise(Error("INTERNAL", error.what()));
  } catch (const CallFailed&) {
    raise(Error("INVALID_ARGUMENT", "An argument has the wrong type.", Error::Kind::Type));
  }
}

namespace {

// Takes the function that makes errors, and returns the exchange.
napi_value connect(const Call& call) {
  call.addon.makeError = Napi::Persistent(call.value(0).As<Napi::Function>());
  return Napi::ArrayBuffer::New(call.env, &call.addon.exchange, sizeof(Exchange));
}

Napi::Object initialize(Napi::Env env, Napi::Object object) {
  auto* addon = new Addon;
  env.SetInstanceData(addon);
  Exports exports(object, *addon);
  exports.add<connect, 1>("connect");
  exportCaches(exports);
  exportReads(exports);
  exportWrites(exports);
  return object;
}

}  // namespace
}  // namespace tiercache::binding

using tiercache::binding::initialize;
NODE_API_MODULE(tiercache, initialize)
