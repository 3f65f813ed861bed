//   | label | the parts, each on a huge page's boundary | the label's mark again |
//
// The kernel drops a lock on an open file when its holder dies, in whatever namespace. So the
// admission lock is on byte 0, and each holder locks the byte at its process's token. Every release
// must keep to that and to the start of the label, so that any two can tell that they differ.
#include "os/cache_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <mutex>

#include "os/linux/host_clock.h"
#include "os/linux/safe_file.h"
#include "os/rendezvous.h"
#include "os/system.h"
#include "os/unix/unix.h"

namespace tiercache::os {
namespace {

constexpr uint64_t kFileMark = 0x0A656C6966726974;  // "tirfile\n"

using BootId = std::array<char, 40>;

struct Label {
  struct Part {
    uint64_t offset;
    uint64_t bytes;
  };

  uint64_t mark;
  uint64_t layout;
  BootId boot;
  uint64_t inode;
  uint64_t end;
  std::array<Part, CacheFile::kParts> parts;
  uint64_t checksum;

  uint64_t sum() const {
    constexpr uint64_t kOddMultiplier = 0x9E3779B97F4A7C15;
    uint64_t total = end;
    for (const Part part : parts)
      total = (total * kOddMultiplier + part.offset) * kOddMultiplier + part.bytes;
    return total;
  }
};

BootId bootId() {
  BootId id{};
  const File file(::open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC));
  if (file && read(file.descriptor(), id.data(), id.size()) > 0 && hostClockOffset()) return id;
  throw Error("UNSUPPORTED",
              "`directory` needs /proc, to tell this boot and this container's clock. Mount it.");
}

// Process ids repeat across containers, so it is random.
ProcessToken ownToken() {
  static const ProcessToken token = std::max<uint64_t>(randomSeed() >> (64 - kProcessTokenBits), 1);
  return token;
}

std::string inMebibytes(uint64_t bytes) {
  constexpr uint64_t kMebibyte = 1 << 20;
  return std::to_string(roundUp(bytes, kMebibyte) / kMebibyte) + " MiB";
}

class LinuxCacheFile;

// A lock knows only its own address, and finds its file here.
struct OpenFiles {
  std::mutex mutex;
  std::vector<const LinuxCacheFile*> files;
};

OpenFiles& openFiles() {
  static auto* const files = new OpenFiles;  // Threads may still use it while the process exits.
  return *files;
}

class LinuxCacheFile final : public CacheFile {
 public:
  LinuxCacheFile(SafeFile file, uint64_t layout) : file_(std::move(file)), layout_(layout) {
    const std::lock_guard lock(openFiles().mutex);
    openFiles().files.push_back(this);
  }

  ~LinuxCacheFile() override {
    try {
      if (arrival_.isNew && hasAdmissionLock_) file_.remove();
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch): the next opener replaces it.
    }
    const std::lock_guard lock(openFiles().mutex);
    std::erase(openFiles().files, this);
  }

  enum class Entry : uint8_t { Entered, TryAgain, NoCache };

  Entry enter(bool mayCreate, std::string& whyDropped) {
    if (!lockByte(0, F_WRLCK) || !file_.isAtPath()) return Entry::TryAgain;
    hasAdmissionLock_ = true;
    const bool isHeld = isLocked(1, 0);
    const bool isEmpty = file_.status().st_size == 0;
    if (const std::string flaw = findFlaw(isHeld); !flaw.empty()) {
      if (isHeld) file_.refuse(flaw + ", though processes hold it. Stop them, or remove it");
      if (!mayCreate) return Entry::NoCache;
      if (!isEmpty) {
        whyDropped = flaw;
        file_.remove();
        return Entry::TryAgain;
      }
      label_ = {kFileMark, layout_, bootId(), file_.status().st_ino, kHugePage, {}, 0};
    }
    arrival_ = {isEmpty, !isEmpty && !isHeld, whyDropped};
    if (!lockByte(ownToken(), F_RDLCK)) file_.refuse("another program has locked it. Stop that");
    return Entry::Entered;
  }

  const Arrival& arrival() const override { return arrival_; }
  bool isInMemory() const override { return file_.isInMemory(); }

  Mapping addPart(size_t part, uint64_t bytes) override {
    label_.parts.at(part) = {label_.end, roundUp(bytes, kHugePage)};
    label_.end += label_.parts[part].bytes;
    if (ftruncate(descriptor(), static_cast<off_t>(label_.end)) != 0)
      file_.refuse(describeErrno(errno) + ". Check `ulimit -f`, or ask for a smaller cache");
    return mapPart(part);
  }

  Mapping mapPart(size_t part) override {
    const Label::Part place = label_.parts.at(part);
    if (place.bytes == 0) return {};
    Mapping mapping(file_.file(), place.offset, place.bytes);
    const std::lock_guard lock(openFiles().mutex);
    starts_[part] = reinterpret_cast<uintptr_t>(mapping.data());
    return mapping;
  }

  void reserve(const void* start, uint64_t bytes) const override {
    // A signal undoes all of a call's work, so one call does little.
    constexpr uint64_t kStep = 16 << 20;
    const uint64_t offset = offsetOf(start).value();
    for (uint64_t done = 0; done < bytes;) {
      const uint64_t step = std::min(bytes - done, kStep);
      if (fallocate(descriptor(), 0, static_cast<off_t>(offset + done), static_cast<off_t>(step)) ==
          0)
        done += step;
      else if (errno != EINTR)
        refuseSpace(errno, bytes - done);
    }
  }

  void admitOthers() override {
    if (!hasAdmissionLock_) return;
    if (arrival_.isNew) {
      label_.checksum = label_.sum();
      writeAt(label_.end, &kFileMark, sizeof kFileMark);
      writeAt(0, &label_, sizeof label_);
    }
    hasAdmissionLock_ = false;
    lockByte(0, F_UNLCK);
  }

  void discard() override {
    if (hasAdmissionLock_) file_.remove();
  }

  ThreadId threadId() const override { return threadOf(ownToken()); }
  bool threadLives(ThreadId id) const override { return lives(processOf(id)); }

  bool lives(ProcessToken token) const { return token == ownToken() || isLocked(token, 1); }

  std::optional<uint64_t> offsetOf(const void* address) const {
    for (size_t part = 0; part < kParts; part++) {
      const uint64_t within = reinterpret_cast<uintptr_t>(address) - starts_[part];
      if (starts_[part] != 0 && within < label_.parts[part].bytes)
        return label_.parts[part].offset + within;
    }
    return std::nullopt;
  }

 private:
  int descriptor() const { return file_.file().descriptor(); }

  // Reads the label, and gives the reason why the cache cannot be used, if there is one.
  std::string findFlaw(bool isHeld) {
    const auto readAt = [&](uint64_t offset, auto& target) {
      return pread(descriptor(), &target, sizeof target, static_cast<off_t>(offset)) ==
             sizeof target;
    };
    if (!readAt(0, label_) || label_.mark != kFileMark) return "its file is not a finished cache";
    if (label_.layout != layout_) {
      if (isHeld) refuseOtherRelease();
      return "its file has the memory layout of another version of tiercache";
    }
    uint64_t lastMark = 0;
    if (label_.checksum != label_.sum() || !readAt(label_.end, lastMark) || lastMark != kFileMark)
      return "its file was cut short or damaged";
    // A holder shows that the file is sound, even where each container has a boot id of its own.
    const BootId boot = bootId();
    if (isHeld) return "";
    if (label_.boot != boot) return "its file is from before a reboot";
    // A copy is not of one moment.
    return label_.inode == file_.status().st_ino ? "" : "its file is a copy";
  }

  void writeAt(uint64_t offset, const void* data, size_t bytes) const {
    if (pwrite(descriptor(), data, bytes, static_cast<off_t>(offset)) < 0)
      refuseSpace(errno, bytes);
  }

  [[noreturn]] void refuseSpace(int number, uint64_t missing) const {
    file_.refuse(
        "at least " + inMebibytes(missing) + " more cannot be reserved (" + describeErrno(number) +
        "). Give the volume more room (in Docker, --shm-size), or ask for a smaller cache");
  }

  // False if another has it.
  bool lockByte(uint64_t byte, int16_t type) const {
    struct flock range {};
    range.l_type = type;
    range.l_start = static_cast<off_t>(byte);
    range.l_len = 1;
    if (fcntl(descriptor(), F_OFD_SETLK, &range) == 0) return true;
    if (errno == EAGAIN || errno == EACCES || errno == EINTR) return false;
    file_.refuse("it cannot be locked (" + describeErrno(errno) +
                 "). Give a `directory` on a tmpfs");
  }

  // By anyone else. No `bytes` means all that follow. In doubt it is true.
  bool isLocked(uint64_t from, off_t bytes) const {
    struct flock range {};
    range.l_type = F_WRLCK;
    range.l_start = static_cast<off_t>(from);
    range.l_len = bytes;
    return fcntl(descriptor(), F_OFD_GETLK, &range) != 0 || range.l_type != F_UNLCK;
  }

  const SafeFile file_;
  const uint64_t layout_;
  Label label_{};
  Arrival arrival_;
  std::array<uintptr_t, kParts> starts_{};
  bool hasAdmissionLock_ = false;
};

}  // namespace

std::unique_ptr<CacheFile> CacheFile::open(const std::string& path, uint64_t layout,
                                           bool mayCreate) {
  // The holder of the admission lock may be reserving many gigabytes.
  constexpr uint64_t kTimeoutMicros = 60'000'000;
  std::string whyDropped;
  for (const uint64_t start = nowMicros(); nowMicros() - start < kTimeoutMicros; sleepMicros(500)) {
    SafeFile safe(path, mayCreate);
    if (!safe.file()) return nullptr;
    auto file = std::make_unique<LinuxCacheFile>(std::move(safe), layout);
    const LinuxCacheFile::Entry entry = file->enter(mayCreate, whyDropped);
    if (entry == LinuxCacheFile::Entry::Entered) return file;
    if (entry == LinuxCacheFile::Entry::NoCache) return nullptr;
  }
  refuseName("another process has been opening it for 60 s. Is that stopped, or in a debugger");
}

LockOutcome ProcessLock::tryLockInFile() {
  return as<TokenLock>().tryLock(ownToken(), [this](ProcessToken owner) {
    const std::lock_guard lock(openFiles().mutex);
    const auto& files = openFiles().files;
    const auto found = std::find_if(files.rbegin(), files.rend(), [&](const LinuxCacheFile* file) {
      return file->offsetOf(this).has_value();
    });
    return found == files.rend() || (*found)->lives(owner);
  });
}

}  // namespace tiercache::os
