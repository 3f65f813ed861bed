// A name is a small section, in which the founder posts the labels of the cache's memory. Newcomers
// open those themselves, so no thread has to answer them.
#include "os/rendezvous.h"

#include <array>
#include <atomic>

#include "os/clock.h"
#include "os/windows/objects.h"

namespace tiercache::os {
namespace {

// Every release puts `layout` first, so that any two can tell that they differ.
struct Notice {
  std::atomic<uint64_t> layout;  // Zero until the rest is written.
  uint64_t count;
  std::array<uint64_t, kMostSharedFiles> labels;
};

using NoticeView = std::unique_ptr<Notice, decltype(&UnmapViewOfFile)>;

NoticeView viewNotice(const File& section) {
  void* view = MapViewOfFile(handleOf(section), FILE_MAP_WRITE, 0, 0, 0);
  if (view == nullptr) refuseName(describeFailure(GetLastError()));
  return {static_cast<Notice*>(view), UnmapViewOfFile};
}

[[noreturn]] void refuseStranger() {
  refuseName("another user holds its name. Choose another name");
}

[[noreturn]] void refuseSection(DWORD failure) {
  if (failure == ERROR_ACCESS_DENIED) refuseStranger();
  refuseName(describeFailure(failure));
}

Claim claimOf(File section) {
  Claim claim;
  claim.push_back(std::move(section));
  return claim;
}

// Empty while the founder is not ready, and when the last holder has just left.
std::vector<File> openPosted(const File& section, uint64_t layout) {
  const NoticeView notice = viewNotice(section);
  if (notice->layout == 0) return {};
  checkLayout(notice->layout, layout);
  std::vector<File> files;
  for (size_t number = 0; number < notice->count; number++) {
    if (!files.emplace_back(openSection(notice->labels.at(number)))) return {};
    if (!belongsToUser(files.back())) refuseStranger();
  }
  return files;
}

}  // namespace

Claim claimName(const std::string& address) {
  const std::wstring name = objectName("name", address);
  SECURITY_ATTRIBUTES* attributes = userOnly();
  SetLastError(ERROR_SUCCESS);
  File section = ownHandle(CreateFileMappingW(INVALID_HANDLE_VALUE, attributes, PAGE_READWRITE, 0,
                                              sizeof(Notice), name.c_str()));
  const DWORD status = GetLastError();
  if (!section) refuseSection(status);
  return status == ERROR_ALREADY_EXISTS ? Claim() : claimOf(std::move(section));
}

std::optional<Meeting> meet(const std::string& address, uint64_t layout, bool mayFound) {
  announceProcess();
  const std::wstring name = objectName("name", address);
  // Each round lets go of the name, or those who wait for a founder that died would keep it alive.
  for (const uint64_t start = nowMicros(); nowMicros() - start < kMeetingPatienceMicros;
       sleepMicros(1000)) {
    File section = ownHandle(OpenFileMappingW(FILE_MAP_ALL_ACCESS, FALSE, name.c_str()));
    const DWORD failure = GetLastError();
    if (section) {
      if (!belongsToUser(section)) refuseStranger();
      std::vector<File> files = openPosted(section, layout);
      if (!files.empty()) return Meeting{claimOf(std::move(section)), std::move(files)};
      continue;
    }
    if (failure != ERROR_FILE_NOT_FOUND) refuseSection(failure);
    if (!mayFound) return std::nullopt;
    if (Claim claim = claimName(address); !claim.empty()) return Meeting{std::move(claim), {}};
  }
  refuseSilence();
}

struct MappingServer::State {
  Claim claim;
};

MappingServer::MappingServer(Claim claim, uint64_t layout, std::span<const File* const> files)
    : state_(new State{std::move(claim)}) {
  const NoticeView notice = viewNotice(state_->claim[0]);
  if (notice->layout != 0) return;
  for (const File* file : files) notice->labels.at(notice->count++) = file->label();
  notice->layout = layout;
}

MappingServer::~MappingServer() = default;

}  // namespace tiercache::os
