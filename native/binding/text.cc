#include "binding/text.h"

namespace tiercache::binding {
namespace {

using Units = std::span<const char16_t>;

// Writes each unit's low byte to `target`, and returns all the bits set in any unit. The loop has
// no early exit, so that the compiler can vectorize it.
inline uint32_t narrow(Units units, uint8_t* target) {
  char16_t bits = 0;
  for (size_t at = 0; at < units.size(); at++) {
    bits |= units[at];
    target[at] = static_cast<uint8_t>(units[at]);
  }
  return bits;
}

// Copies as much as fits.
Units readUnits(const Call& call, napi_value string, std::span<char16_t> buffer) {
  size_t length = 0;
  check(napi_get_value_string_utf16(call.env, string, buffer.data(), buffer.size(), &length));
  return buffer.first(length);
}

Value narrowest(Units units, uint8_t* target) {
  if (narrow(units, target) <= 0xff) return {ValueType::Latin1, {target, units.size()}};
  return {ValueType::Utf16, {reinterpret_cast<const uint8_t*>(units.data()), units.size_bytes()}};
}

[[noreturn, gnu::noinline]] void refuseLongKey(const Call& call, napi_value key) {
  size_t bytes = 0;
  check(napi_get_value_string_utf8(call.env, key, nullptr, 0, &bytes));
  throw Error("KEY_TOO_LONG",
              "A key of " + std::to_string(bytes) + " bytes of UTF-8 is over the limit of " +
                  std::to_string(kMaxKeyUtf8Bytes) + ". Use a hash of it.",
              Error::Kind::Range);
}

// Returns the length, or zero when the key is too long.
[[gnu::noinline]] size_t encodeWideKey(Units units, uint8_t* target) {
  uint8_t* end = target;
  size_t pairs = 0;
  char16_t previous = 0;
  for (const char16_t unit : units) {
    if (unit < 0x80) {
      *end++ = unit;
    } else {
      if (unit >= 0x800) *end++ = 0xe0 | unit >> 12;
      *end++ = (unit >= 0x800 ? 0x80 : 0xc0) | (unit >> 6 & 0x3f);
      *end++ = 0x80 | (unit & 0x3f);
    }
    pairs += (previous & 0xfc00) == 0xd800 && (unit & 0xfc00) == 0xdc00 ? 1 : 0;
    previous = unit;
  }
  // The limit is in UTF-8, where a surrogate pair takes four bytes and not six.
  return end - target - 2 * pairs > kMaxKeyUtf8Bytes ? 0 : end - target;
}

}  // namespace

Bytes readKey(const Call& call, napi_value string) {
  const Units units = readUnits(call, string, call.addon.units);
  if (units.size() > Addon::kMaxKeyUnits) refuseLongKey(call, string);
  uint8_t* bytes = call.addon.keyBytes.data();
  if (narrow(units, bytes) < 0x80) return {bytes, units.size()};
  const size_t length = encodeWideKey(units, bytes);
  if (length == 0) refuseLongKey(call, string);
  return {bytes, length};
}

std::vector<uint8_t> readTags(const Call& call, size_t position, uint32_t most) {
  std::vector<uint8_t> list;
  if (call.value(position).IsUndefined()) return list;
  uint32_t count = 0;
  check(napi_get_array_length(call.env, call.arguments[position], &count));
  if (count > most) throw CallFailed{};
  for (uint32_t at = 0; at < count; at++) {
    napi_value element = nullptr;
    check(napi_get_element(call.env, call.arguments[position], at, &element));
    const Bytes tag = readKey(call, element);
    if (tag.empty() || tag.size() > kMaxTagBytes) throw CallFailed{};
    appendTag(list, tag);
  }
  return list;
}

napi_value makeKey(napi_env env, Bytes key) {
  if (std::all_of(key.begin(), key.end(), [](uint8_t byte) { return byte < 0x80; })) {
    return makeString(env, {ValueType::Latin1, key});
  }
  std::u16string units;
  for (size_t at = 0; at < key.size();) {
    const uint8_t lead = key[at++];
    int following = lead < 0x80 ? 0 : lead < 0xe0 ? 1 : 2;
    uint32_t unit = following == 0 ? lead : lead & 0x1f;
    for (; following > 0 && at < key.size(); following--) unit = unit << 6 | (key[at++] & 0x3f);
    units.push_back(static_cast<char16_t>(unit));
  }
  return Napi::String::New(env, units);
}

// Node-API does not say which form a string has, so it is read wide and narrowed.
Value readString(const Call& call, napi_value string, Staging& staging) {
  const Units units = readUnits(call, string, call.addon.units);
  if (units.size() <= Addon::kMaxKeyUnits) return narrowest(units, staging.reserve(units.size()));

  size_t length = 0;
  check(napi_get_value_string_utf16(call.env, string, nullptr, 0, &length));
  call.engine().checkValueSize(call.tenant(), length);
  uint8_t* bytes = staging.reserve(3 * (length + 1));
  const std::span buffer(reinterpret_cast<char16_t*>(bytes), length + 1);
  return narrowest(readUnits(call, string, buffer), bytes + buffer.size_bytes());
}

napi_value makeString(napi_env env, Value value) {
  napi_value string = nullptr;
  const void* data = value.bytes.empty() ? static_cast<const void*>(u"") : value.bytes.data();
  const size_t bytes = value.bytes.size();
  check(
      value.type == ValueType::Latin1 || value.type == ValueType::JsonLatin1
          ? napi_create_string_latin1(env, static_cast<const char*>(data), bytes, &string)
          : napi_create_string_utf16(env, static_cast<const char16_t*>(data), bytes / 2, &string));
  return string;
}

}  // namespace tiercache::binding
