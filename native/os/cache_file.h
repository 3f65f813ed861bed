// A cache that lies in a file. It outlives its holders, who need share nothing but the file.
#pragma once

#include <memory>

#include "os/mapping.h"
#include "os/sync.h"

namespace tiercache::os {

// Whoever has opened the file holds its admission lock until `admitOthers`, so nobody meets a cache
// that is half made.
//
// The file is sparse, and a touch of a hole in a full volume would end the process. So every byte
// must be reserved before it is read or written.
class CacheFile {
 public:
  static constexpr size_t kParts = 3;

  // What the opener found.
  struct Arrival {
    bool isNew = false;
    bool wasUnheld = false;  // The cache was there, with no holder.
    std::string whyDropped;  // Of a file that had to make way for a new one.
  };

  // Null if there is no usable cache and `mayCreate` is false; nothing has changed then. Throws for
  // a file that is not safe to use, or whose holders have another `layout`.
  static std::unique_ptr<CacheFile> open(const std::string& path, uint64_t layout, bool mayCreate);

  // A new file that was never opened to others is removed.
  virtual ~CacheFile() = default;

  virtual const Arrival& arrival() const = 0;

  // A mapping must outlive this object. One of a part that was never added is empty.
  virtual Mapping addPart(size_t part, uint64_t bytes) = 0;
  virtual Mapping mapPart(size_t part) = 0;

  // Whether its pages follow a NUMA policy, as those of a tmpfs do.
  virtual bool isInMemory() const = 0;

  // Secures the memory of a range of a part's mapping, or throws.
  virtual void reserve(const void* start, uint64_t bytes) const = 0;

  bool tryToReserve(const void* start, uint64_t bytes) const {
    try {
      reserve(start, bytes);
      return true;
    } catch (const Error&) {
      return false;
    }
  }

  virtual void admitOthers() = 0;

  // Removes the file. Call it before `admitOthers`.
  virtual void discard() = 0;

  // As the functions of these names, among the file's holders.
  virtual ThreadId threadId() const = 0;
  virtual bool threadLives(ThreadId id) const = 0;
};

}  // namespace tiercache::os
