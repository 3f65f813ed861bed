#include "binding/addon.h"

#include <mutex>

namespace tiercache::binding {

namespace {

// The open caches of all threads. It is never destroyed, as threads may outlive `exit`.
struct Directory {
  std::mutex mutex;
  std::unordered_map<uint32_t, std::weak_ptr<Engine>> engines;
  uint32_t nextId = 1;  // Never reused, so a closed cache stays closed.
};

Directory& directory() {
  static auto* const one = new Directory;
  return *one;
}

[[noreturn]] void refuseClosed() {
  throw Error("CLOSED", "This cache is closed. Open a new one with new TierCache().");
}

std::shared_ptr<Engine> findOpen(uint32_t id) {
  const std::lock_guard lock(directory().mutex);
  const auto found = directory().engines.find(id);
  return found == directory().engines.end() ? nullptr : found->second.lock();
}

// V8 allocates it, since Electron refuses any other memory. The view begins on a cache line.
Napi::Uint8Array allocateExchange(Napi::Env env) {
  auto memory = Napi::ArrayBuffer::New(env, sizeof(Exchange) + alignof(Exchange));
  const size_t offset = -reinterpret_cast<uintptr_t>(memory.Data()) % alignof(Exchange);
  return Napi::Uint8Array::New(env, sizeof(Exchange), memory, offset);
}

}  // namespace

Addon::Addon(Napi::Env env)
    : exchangeMemory(Napi::Persistent(allocateExchange(env))),
      exchange(*new (exchangeMemory.Value().Data()) Exchange{}) {}

void Addon::orphanLoads() {
  for (const auto& [id, attachment] : attachments_) {
    if (!attachment.isBorrowed) attachment.engine->orphanLoads();
  }
}

Addon::~Addon() {
  while (!attachments_.empty()) remove(attachments_.begin()->first);
}

uint32_t Addon::add(std::shared_ptr<Engine> engine) {
  const std::lock_guard lock(directory().mutex);
  const uint32_t id = directory().nextId++;
  directory().engines[id] = engine;
  auto port = std::make_unique<ModelPort>(engine->modelPort());
  attachments_[id] = {std::move(engine), std::move(port)};
  return id;
}

void Addon::borrow(uint32_t id) {
  std::shared_ptr<Engine> engine = findOpen(id);
  if (!engine) refuseClosed();
  auto port = std::make_unique<ModelPort>(engine->modelPort());
  attachments_.try_emplace(id, Attachment{std::move(engine), std::move(port), true});
}

void Addon::remove(uint32_t id) {
  auto removed = attachments_.extract(id);
  if (removed.empty()) return;
  const Attachment& attachment = removed.mapped();
  lastEngine_ = nullptr;
  if (attachment.isModelling) attachment.port->resign();
  if (attachment.isBorrowed) return;
  if (attachment.engine->cache().settings.shared) attachment.engine->deliverHits();
  untie(id);
  {
    const std::lock_guard lock(directory().mutex);
    directory().engines.erase(id);
  }
  // A thread that borrowed the cache releases it at its next call. This waits up to a second for
  // that, so that the memory is freed by the time it returns.
  constexpr int kLongestWaitMillis = 1000;
  for (int waited = 0; attachment.engine.use_count() > 1 && waited < kLongestWaitMillis; waited++) {
    attachment.port->interrupt();
    os::sleepMicros(1000);
  }
}

Attachment& Addon::attachment(uint32_t id) {
  const auto found = attachments_.find(id);
  if (found == attachments_.end() || (found->second.isBorrowed && !findOpen(id))) refuseClosed();
  return found->second;
}

void Addon::lookUp(uint32_t id) {
  lastEngine_ = attachment(id).engine.get();
  lastId_ = id;
}

// This uses only the C Node-API. In a worker that is being terminated any call may fail, and the
// C++ wrappers would then throw an exception that ends the process.
void Addon::rethrow(napi_env env, napi_callback_info info) const {
  const auto findMakeError = [&](napi_value& function) {
    napi_value receiver = nullptr;
    napi_valuetype type = napi_undefined;
    const bool isOnReceiver =
        napi_get_cb_info(env, info, nullptr, nullptr, &receiver, nullptr) == napi_ok &&
        napi_get_named_property(env, receiver, "makeError", &function) == napi_ok &&
        napi_typeof(env, function, &type) == napi_ok && type == napi_function;
    return isOnReceiver || napi_get_reference_value(env, makeError, &function) == napi_ok;
  };
  const auto raise = [&](const Error& error) {
    std::array<napi_value, 3> arguments{};
    napi_value function = nullptr;
    napi_value made = nullptr;
    if (napi_create_uint32(env, static_cast<uint32_t>(error.kind()), arguments.data()) == napi_ok &&
        napi_create_string_utf8(env, error.code(), NAPI_AUTO_LENGTH, &arguments[1]) == napi_ok &&
        napi_create_string_utf8(env, error.what(), NAPI_AUTO_LENGTH, &arguments[2]) == napi_ok &&
        findMakeError(function) &&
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
  return call.addon.exchangeMemory.Value();
}

Napi::Object initialize(Napi::Env env, Napi::Object object) {
  auto* addon = new Addon(env);
  env.SetInstanceData(addon);
  // Such hooks run as a thread ends, before the finalizers that close its caches.
  napi_add_env_cleanup_hook(
      env, [](void* own) { static_cast<Addon*>(own)->orphanLoads(); }, addon);
  Exports exports(object, *addon);
  exports.add<connect, 1>("connect");
  exportCaches(exports);
  exportSystem(exports);
  exportModelling(exports);
  exportShapes(exports);
  exportSnapshots(exports);
  exportFootprint(exports);
  exportReads(exports);
  exportHeapTier(exports);
  exportDeadlines(exports);
  exportRanges(exports);
  exportInspection(exports);
  exportWrites(exports);
  return object;
}

}  // namespace
}  // namespace tiercache::binding

using tiercache::binding::initialize;
NODE_API_MODULE(tiercache, initialize)
