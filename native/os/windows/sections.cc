// Every File that can be mapped is a section with a random name, by which other processes open it.
#include <array>

#include "os/mapping.h"
#include "os/system.h"
#include "os/windows/objects.h"

namespace tiercache::os {
namespace {

std::wstring sectionName(uint64_t label) {
  return objectName("memory", std::to_string(label));
}

// Sets `failure` if the result is empty.
File createSection(HANDLE file, DWORD flags, uint64_t bytes, DWORD& failure) {
  const uint64_t label = randomSeed();
  const std::wstring name = sectionName(label);
  const uint64_t size = roundUp(bytes, kHugePage);
  File section = ownHandle(CreateFileMappingW(file, userOnly(), PAGE_READWRITE | flags, size >> 32,
                                              size & UINT32_MAX, name.c_str()),
                           label);
  failure = GetLastError();
  return section;
}

bool isOnNtfs(const File& file) {
  std::array<wchar_t, MAX_PATH + 1> format{};
  return GetVolumeInformationByHandleW(handleOf(file), nullptr, 0, nullptr, nullptr, nullptr,
                                       format.data(), format.size()) != 0 &&
         std::wstring_view(format.data()) == L"NTFS";
}

}  // namespace

File openSection(uint64_t label) {
  return ownHandle(OpenFileMappingW(FILE_MAP_ALL_ACCESS, FALSE, sectionName(label).c_str()), label);
}

File createSharedMemory(uint64_t bytes) {
  DWORD failure = 0;
  File section = createSection(INVALID_HANDLE_VALUE, SEC_RESERVE, bytes, failure);
  if (section) return section;
  throw Error("SHARING", "Cannot create shared memory: " + describeFailure(failure) +
                             ". Ask for a smaller cache, or leave out `name`.");
}

// The file is deleted as this returns. NTFS keeps its contents for the section, where FAT would cut
// them off. A section takes the disk space for all of its size at once, and that size is for good.
TierFile openTierFile(const std::string& path, uint64_t bytes) {
  const std::wstring widePath = widen(path);
  const File file = ownHandle(
      CreateFileW(widePath.c_str(), GENERIC_READ | GENERIC_WRITE, FILE_SHARE_DELETE, userOnly(),
                  CREATE_NEW, FILE_FLAG_DELETE_ON_CLOSE | FILE_FLAG_RANDOM_ACCESS, nullptr));
  DWORD failure = GetLastError();
  if (!file) {
    const bool exists = failure == ERROR_FILE_EXISTS ||
                        GetFileAttributesW(widePath.c_str()) != INVALID_FILE_ATTRIBUTES;
    refuseTierFile(path, exists ? kFileExists : describeFailure(failure));
  }
  if (!isOnNtfs(file)) refuseTierFile(path, "its drive is not NTFS");
  File section = createSection(handleOf(file), 0, bytes, failure);
  if (section) return {std::move(section), roundUp(bytes, kHugePage)};
  throw Error("FILE", "Cannot reserve " + std::to_string(bytes) + " bytes for slow.file: " +
                          describeFailure(failure) + ". Free some space, or ask for less.");
}

}  // namespace tiercache::os
