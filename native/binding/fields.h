// Reads and writes the plain objects that lib/ and the addon pass each other.
#pragma once

#include "binding/addon.h"

namespace tiercache::binding {

inline double numberField(const Napi::Object& object, const char* name) {
  return object.Get(name).As<Napi::Number>().DoubleValue();
}

// Clamped to what the type holds, so Infinity is its largest value.
template <typename Integer>
Integer integerField(const Napi::Object& object, const char* name) {
  using Limits = std::numeric_limits<Integer>;
  const double value = numberField(object, name);
  if (!(value < static_cast<double>(Limits::max()))) return Limits::max();
  return static_cast<Integer>(std::max(value, static_cast<double>(Limits::min())));
}

template <typename Enum>
Enum enumField(const Napi::Object& object, const char* name) {
  const auto value = integerField<uint8_t>(object, name);
  if (value >= static_cast<uint8_t>(Enum::kCount)) throw CallFailed{};
  return static_cast<Enum>(value);
}

inline bool booleanField(const Napi::Object& object, const char* name) {
  return object.Get(name).As<Napi::Boolean>().Value();
}

inline std::string stringField(const Napi::Object& object, const char* name) {
  return object.Get(name).As<Napi::String>().Utf8Value();
}

inline Napi::Object objectField(const Napi::Object& object, const char* name) {
  return object.Get(name).As<Napi::Object>();
}

inline PolicyChoice policyField(const Napi::Object& object) {
  const Napi::Object policy = objectField(object, "policy");
  return {
      enumField<PolicyKind>(policy, "kind"),
      std::clamp<uint8_t>(integerField<uint8_t>(policy, "samples"), 1, PolicyChoice::kMaxSamples)};
}

inline Napi::Object objectOf(napi_env env,
                             std::initializer_list<std::pair<const char*, uint64_t>> counts) {
  Napi::Object object = Napi::Object::New(env);
  for (const auto& [name, count] : counts) object[name] = static_cast<double>(count);
  return object;
}

}  // namespace tiercache::binding
