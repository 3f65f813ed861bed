#include "compression/codec.h"

#include "zstd/library.h"

namespace tiercache::compression {
namespace {

// As zstd's level 3, with smaller tables. A dictionary's tables then take 128 KiB in each thread
// that compresses, and stay in its core's cache.
constexpr ZSTD_compressionParameters kParameters{.windowLog = 20,
                                                 .chainLog = 14,
                                                 .hashLog = 14,
                                                 .searchLog = 1,
                                                 .minMatch = 5,
                                                 .targetLength = 0,
                                                 .strategy = ZSTD_dfast};

// The frame says as little as it can: the entry has the length, the dictionary and a checksum.
ZSTD_CCtx* makeEncoder() {
  ZSTD_CCtx* context = ZSTD_createCCtx();
  if (context == nullptr) return nullptr;
  ZSTD_CCtx_setCParams(context, kParameters);
  ZSTD_CCtx_setFParams(context, {.contentSizeFlag = 0, .checksumFlag = 0, .noDictIDFlag = 1});
  ZSTD_CCtx_setParameter(context, ZSTD_c_format, ZSTD_f_zstd1_magicless);
  return context;
}

ZSTD_DCtx* makeDecoder() {
  ZSTD_DCtx* context = ZSTD_createDCtx();
  if (context != nullptr) ZSTD_DCtx_setParameter(context, ZSTD_d_format, ZSTD_f_zstd1_magicless);
  return context;
}

}  // namespace

void Free::operator()(ZSTD_CCtx* context) const {
  ZSTD_freeCCtx(context);
}
void Free::operator()(ZSTD_CDict* tables) const {
  ZSTD_freeCDict(tables);
}
void Free::operator()(ZSTD_DCtx* context) const {
  ZSTD_freeDCtx(context);
}
void Free::operator()(ZSTD_DDict* tables) const {
  ZSTD_freeDDict(tables);
}

size_t Codec::encode(Dictionary& dictionary, Bytes plain, std::span<uint8_t> target) {
  const Bytes content = dictionary.bytes_;
  if (!encoder_) encoder_.reset(makeEncoder());
  if (!content.empty() && !dictionary.forEncoding_) {
    dictionary.forEncoding_.reset(ZSTD_createCDict_advanced(
        content.data(), content.size(), ZSTD_dlm_byRef, ZSTD_dct_auto, kParameters, {}));
  }
  if (!encoder_ || (!content.empty() && !dictionary.forEncoding_)) return 0;
  // A value that did not fit leaves the context in mid-frame.
  ZSTD_CCtx_reset(encoder_.get(), ZSTD_reset_session_only);
  ZSTD_CCtx_refCDict(encoder_.get(), dictionary.forEncoding_.get());
  const size_t bytes =
      ZSTD_compress2(encoder_.get(), target.data(), target.size(), plain.data(), plain.size());
  return ZSTD_isError(bytes) != 0 ? 0 : bytes;
}

bool Codec::decode(Dictionary& dictionary, Bytes compressed, std::span<uint8_t> target) {
  const Bytes content = dictionary.bytes_;
  if (!decoder_) decoder_.reset(makeDecoder());
  if (!content.empty() && !dictionary.forDecoding_)
    dictionary.forDecoding_.reset(ZSTD_createDDict_byReference(content.data(), content.size()));
  if (!decoder_ || (!content.empty() && !dictionary.forDecoding_)) return false;
  return ZSTD_decompress_usingDDict(decoder_.get(), target.data(), target.size(), compressed.data(),
                                    compressed.size(),
                                    dictionary.forDecoding_.get()) == target.size();
}

}  // namespace tiercache::compression
