// Compresses single values with zstd. It knows nothing of the cache.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

struct ZSTD_CCtx_s;
struct ZSTD_CDict_s;
struct ZSTD_DCtx_s;
struct ZSTD_DDict_s;

namespace tiercache::compression {

using Bytes = std::span<const uint8_t>;

struct Free {
  void operator()(ZSTD_CCtx_s* context) const;
  void operator()(ZSTD_CDict_s* tables) const;
  void operator()(ZSTD_DCtx_s* context) const;
  void operator()(ZSTD_DDict_s* tables) const;
};

template <typename T>
using Owned = std::unique_ptr<T, Free>;

// A dictionary, with zstd's tables for each direction from their first use. It refers to the bytes
// and takes no copy. If they change, decoding gives wrong bytes or fails, but stays within bounds.
class Dictionary {
 public:
  Dictionary() = default;  // No dictionary.
  explicit Dictionary(Bytes bytes) : bytes_(bytes) {}

 private:
  friend class Codec;

  Bytes bytes_;
  Owned<ZSTD_CDict_s> forEncoding_;
  Owned<ZSTD_DDict_s> forDecoding_;
};

// For one thread at a time. Running out of memory is reported like any other failure.
class Codec {
 public:
  // Returns the bytes written, or zero if they do not fit.
  size_t encode(Dictionary& dictionary, Bytes plain, std::span<uint8_t> target);

  // Returns whether it filled `target` exactly. It is safe on any bytes.
  bool decode(Dictionary& dictionary, Bytes compressed, std::span<uint8_t> target);

  // Null before the first `encode`.
  const ZSTD_CCtx_s* encoder() const { return encoder_.get(); }

 private:
  Owned<ZSTD_CCtx_s> encoder_;
  Owned<ZSTD_DCtx_s> decoder_;
};

}  // namespace tiercache::compression
