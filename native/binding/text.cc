#include "binding/text.h"

namespace tiercache::binding {
namespace {

using Units = std::span<const char16_t>;

// Sixteen bytes wide, which every supported processor has.
using WideLanes = uint16_t __attribute__((vector_size(16)));
using NarrowLanes = uint8_t __attribute__((vector_size(8)));
constexpr size_t kLanes = 8;

// All the bits set in any unit.
uint32_t unionOf(Units units) {
  WideLanes lanes{};
  size_t at = 0;
  for (; at + kLanes <= units.size(); at += kLanes) {
    lanes |= loadUnaligned<WideLanes>(reinterpret_cast<const uint8_t*>(&units[at]));
  }
  uint32_t bits = 0;
  for (size_t lane = 0; lane < kLanes; lane++) bits |= lanes[lane];
  for (; at < units.size(); at++) bits |= units[at];
  return bits;
}

// Keeps each unit's low byte. `target` may be where the units start.
void narrow(Units units, uint8_t* target) {
  size_t at = 0;
  for (; at + kLanes <= units.size(); at += kLanes) {
    const auto wide = loadUnaligned<WideLanes>(reinterpret_cast<const uint8_t*>(&units[at]));
    const NarrowLanes bytes = __builtin_convertvector(wide, NarrowLanes);
    std::memcpy(target + at, &bytes, sizeof bytes);
  }
  for (; at < units.size(); at++) target[at] = units[at];
}

[[noreturn]] void refuseLongKey() {
  throw Error("KEY_TOO_LONG", "A key is over the limit of 65535 bytes of UTF-8. Use a hash of it.",
              Error::Kind::Range);
}

size_t encodeWideKey(Units units, uint8_t* target) {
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
  if (end - target - 2 * pairs > Addon::kMaxKeyUnits) refuseLongKey();
  return end - target;
}

}  // namespace

Bytes readKey(const Call& call, napi_value string) {
  auto& buffer = call.addon.keyUnits;
  size_t length = 0;
  check(napi_get_value_string_utf16(call.env, string, buffer.data(), buffer.size(), &length));
  if (length > Addon::kMaxKeyUnits) refuseLongKey();

  const Units units(buffer.data(), length);
  uint8_t* bytes = call.addon.keyBytes.data();
  if (unionOf(units) >= 0x80) return {bytes, encodeWideKey(units, bytes)};
  narrow(units, bytes);
  return {bytes, length};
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
  size_t length = 0;
  check(napi_get_value_string_utf16(call.env, string, nullptr, 0, &length));
  if (length > Exchange::kBytes) call.engine().checkValueSize(call.tenant(), length);
  uint8_t* bytes = staging.reserve(2 * (length + 1));
  auto* buffer = reinterpret_cast<char16_t*>(bytes);
  check(napi_get_value_string_utf16(call.env, string, buffer, length + 1, &length));

  const Units units(buffer, length);
  if (unionOf(units) > 0xff) return {ValueType::Utf16, {bytes, 2 * length}};
  narrow(units, bytes);
  return {ValueType::Latin1, {bytes, length}};
}

napi_value makeString(napi_env env, Value value) {
  napi_value string = nullptr;
  const void* data = value.bytes.empty() ? static_cast<const void*>(u"") : value.bytes.data();
  const size_t bytes = value.bytes.size();
  check(
      value.type == ValueType::Latin1
          ? napi_create_string_latin1(env, static_cast<const char*>(data), bytes, &string)
          : napi_create_string_utf16(env, static_cast<const char16_t*>(data), bytes / 2, &string));
  return string;
}

}  // namespace tiercache::binding
