#pragma once

#include <vector>

#include "compression/codec.h"
#include "engine/region/dictionaries.h"

namespace tiercache {

// What one thread needs to compress and decompress values.
class ThreadCodec {
 public:
  compression::Codec codec;
  std::vector<uint8_t> compressed;  // A reader's copy.

  // Without a shard's lock, the id may be given to another dictionary at any time. What is decoded
  // then fails its checksum, and the next call sees the new serial.
  compression::Dictionary& dictionary(const Dictionaries& all, DictionaryId id) {
    const DictionaryTable::BufferInfo& info = all.table->buffers[id];
    Prepared& prepared = prepared_[id];
    if (const uint64_t serial = info.serial; serial != prepared.serial) [[unlikely]]
      prepared = {serial, compression::Dictionary(all.buffer(id).first(info.bytes))};
    return prepared.dictionary;
  }

 private:
  struct Prepared {
    uint64_t serial = 0;
    compression::Dictionary dictionary;
  };

  std::array<Prepared, kDictionaryIds> prepared_;
};

// An engine has two threads that compress: the one that makes its requests, and its mover.
class Codecs {
 public:
  static void useMovers() { isMover = true; }

  ThreadCodec& own() {
    std::unique_ptr<ThreadCodec>& codec = codecs_[isMover ? 1 : 0];
    if (!codec) codec = std::make_unique<ThreadCodec>();
    return *codec;
  }

 private:
  static inline thread_local bool isMover = false;

  std::array<std::unique_ptr<ThreadCodec>, 2> codecs_;
};

}  // namespace tiercache
