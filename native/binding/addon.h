// What the addon keeps for each JavaScript thread, and how calls cross into it. lib/addon
// describes every function; lib/ checks arguments first, and wrong ones here only throw.
#pragma once

#include <napi.h>

#include <memory>
#include <unordered_map>

#include "engine/engine.h"
#include "os/error.h"

namespace tiercache::binding {

// The exchange is a block of memory that both the addon and JavaScript can see. Small results are
// returned through it, because making a Buffer natively costs ten times as much as a whole read.
struct Exchange {
  static constexpr size_t kBytes = 64 << 10;

  // In place of a type: the entry has the serial that the heap tier gave.
  static constexpr uint32_t kSameSerial = 8;
  static constexpr uint32_t kMissing = 9;
  static constexpr uint32_t kNotForHeap = INT32_MAX / 2;  // Still a small integer to V8.

  uint32_t type;
  uint32_t length;
  uint32_t isStale;
  uint32_t wait;  // The lower, the more the value is worth keeping in the heap tier.
  CasToken casToken;
  double overdueMillis;

  // lib/addon/heap-exchange.ts explains these.
  enum class Describe : uint32_t { None, WithSerial, All };
  struct alignas(kCacheLine) HeapWords {
    uint64_t serial;
    uint32_t versionAt;  // In 32-bit words from the start of the view, as is `counterAt`.
    uint32_t version;
    uint32_t counterAt;
    Describe asked;
    HitInfo info;
    uint32_t loggedHits;
    double deadlineMicros;
    double nowMicros;
  } heap;
  std::array<LoggedHit, 256> log;

  alignas(kCacheLine) std::array<uint8_t, kBytes> bytes;
};
static_assert(offsetof(Exchange, log) == 128 && offsetof(Exchange, bytes) == 6272);

// One thread's reference to an open cache. It is borrowed if another thread opened the cache.
struct Attachment {
  std::shared_ptr<Engine> engine;
  std::unique_ptr<ModelPort> port;
  bool isBorrowed = false;
  bool isModelling = false;
  std::unique_ptr<RangeScan> scan = nullptr;
  double scanNumber = 0;
};

// Keys that were read and hashed ahead of their lookups. lib/fetch/read-many.ts passes as many.
struct KeysAhead {
  static constexpr size_t kCount = 16;
  static constexpr size_t kMaxBytes = 128;

  std::array<Key, kCount> keys{};
  std::array<std::array<uint8_t, kMaxBytes>, kCount> bytes{};
};

class Addon {
 public:
  // A UTF-16 unit takes at least a byte of UTF-8.
  static constexpr size_t kMaxKeyUnits = kMaxKeyUtf8Bytes;

  Engine& engine(uint32_t id) {
    if (id != lastId_ || lastEngine_ == nullptr) lookUp(id);
    return *lastEngine_;
  }

  explicit Addon(Napi::Env env);
  ~Addon();

  uint32_t add(std::shared_ptr<Engine> engine);

  // Lets this thread use the model port of a cache that another thread opened.
  void borrow(uint32_t id);

  // Closes a cache, or gives a borrowed one back.
  void remove(uint32_t id);

  Attachment& attachment(uint32_t id);

  // Lets others take over the loads that this thread has begun.
  void orphanLoads();

  void replayHits();

  // Throws the C++ exception being handled into JavaScript, as an error of the caller's realm.
  void rethrow(napi_env env, napi_callback_info info) const;

  Napi::FunctionReference makeError;  // For a call whose receiver has none.
  Napi::Reference<Napi::Uint8Array> exchangeMemory;
  Exchange& exchange;
  std::unordered_map<std::string, os::Claim> claims;  // By address.
  KeysAhead ahead;
  alignas(kCacheLine) std::array<char16_t, kMaxKeyUnits + 2> units;  // A string on its way in.
  alignas(kCacheLine) std::array<uint8_t, 3 * kMaxKeyUnits + 3> keyBytes;

 private:
  void lookUp(uint32_t id);

  std::unordered_map<uint32_t, Attachment> attachments_;
  uint32_t lastId_ = 0;
  Engine* lastEngine_ = nullptr;
};

// A Node-API call failed; JavaScript may have an exception pending already.
struct CallFailed {};

inline void check(napi_status status) {
  if (status != napi_ok) throw CallFailed{};
}

// One call from JavaScript. By convention, argument 0 is a cache and argument 1 a tenant.
struct Call {
  napi_env env;
  Addon& addon;
  const napi_value* arguments;

  uint32_t uint32(size_t position) const {
    uint32_t value = 0;
    check(napi_get_value_uint32(env, arguments[position], &value));
    return value;
  }

  double number(size_t position) const {
    double value = 0;
    check(napi_get_value_double(env, arguments[position], &value));
    return value;
  }

  std::span<uint8_t> bytes(size_t position) const {
    napi_typedarray_type type{};
    size_t length = 0;
    void* data = nullptr;
    check(napi_get_typedarray_info(env, arguments[position], &type, &length, &data, nullptr,
                                   nullptr));
    return {static_cast<uint8_t*>(data), length};
  }

  template <typename T>
  std::span<T> array(size_t position) const {
    static_assert(std::is_same_v<T, double> || std::is_same_v<T, uint32_t>);
    napi_typedarray_type type{};
    size_t length = 0;
    void* data = nullptr;
    check(napi_get_typedarray_info(env, arguments[position], &type, &length, &data, nullptr,
                                   nullptr));
    if (type != (std::is_same_v<T, double> ? napi_float64_array : napi_uint32_array))
      throw CallFailed{};
    return {static_cast<T*>(data), length};
  }

  Napi::Value value(size_t position) const { return {env, arguments[position]}; }
  Engine& engine() const { return addon.engine(uint32(0)); }
  PoolId tenant() const { return uint32(1); }

  napi_value result(bool value) const { return Napi::Boolean::New(env, value); }
  napi_value result(double value) const { return Napi::Number::New(env, value); }
};

// A null result is `undefined`.
template <napi_value (*kHandler)(const Call&), size_t kArguments, bool kIsRead>
napi_value dispatch(napi_env env, napi_callback_info info) {
  std::array<napi_value, kArguments + 1> arguments;
  size_t count = kArguments;
  void* data = nullptr;
  napi_get_cb_info(env, info, &count, arguments.data(), nullptr, &data);
  Addon& addon = *static_cast<Addon*>(data);
  try {
    if (!kIsRead && addon.exchange.heap.loggedHits != 0) addon.replayHits();
    return kHandler({env, addon, arguments.data()});
  } catch (...) {
    addon.rethrow(env, info);
    return nullptr;
  }
}

class Exports {
 public:
  Exports(Napi::Object object, Addon& addon) : object_(object), addon_(addon) {}

  template <napi_value (*kHandler)(const Call&), size_t kArguments, bool kIsRead = false>
  void add(const char* name) {
    napi_value function = nullptr;
    napi_create_function(object_.Env(), name, NAPI_AUTO_LENGTH,
                         dispatch<kHandler, kArguments, kIsRead>, &addon_, &function);
    object_.DefineProperty(Napi::PropertyDescriptor::Value(name, function, napi_enumerable));
  }

  // A read leaves the heap tier's hits in their log, so that they are replayed in whole batches.
  template <napi_value (*kHandler)(const Call&), size_t kArguments>
  void addRead(const char* name) {
    add<kHandler, kArguments, true>(name);
  }

 private:
  Napi::Object object_;
  Addon& addon_;
};

void exportReads(Exports& exports);
void exportHeapTier(Exports& exports);
void exportDeadlines(Exports& exports);
void exportRanges(Exports& exports);
void exportInspection(Exports& exports);
void exportWrites(Exports& exports);
void exportCaches(Exports& exports);
void exportSystem(Exports& exports);
void exportModelling(Exports& exports);
void exportShapes(Exports& exports);
void exportSnapshots(Exports& exports);
void exportFootprint(Exports& exports);

// Tells the garbage collector that a cache is closing. Harmless if it never knew of the cache.
void untie(uint32_t id);

}  // namespace tiercache::binding
