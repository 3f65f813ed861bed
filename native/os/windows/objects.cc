#include "os/windows/objects.h"

#include <aclapi.h>
#include <sddl.h>

#include <array>

#include "os/rendezvous.h"

namespace tiercache::os {
namespace {

struct User {
  std::wstring sid;
  SECURITY_ATTRIBUTES attributes{sizeof attributes, nullptr, FALSE};
};

// Empty if it cannot be converted.
std::wstring textOf(PSID sid) {
  wchar_t* text = nullptr;
  if (ConvertSidToStringSidW(sid, &text) == 0) return {};
  std::wstring copy(text);
  LocalFree(text);
  return copy;
}

User findUser() {
  HANDLE opened = nullptr;
  OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &opened);
  const File token = ownHandle(opened);
  alignas(TOKEN_USER) std::array<char, sizeof(TOKEN_USER) + SECURITY_MAX_SID_SIZE> answer{};
  DWORD bytes = 0;
  User user;
  if (token && GetTokenInformation(opened, TokenUser, answer.data(), answer.size(), &bytes) != 0)
    user.sid = textOf(reinterpret_cast<TOKEN_USER*>(answer.data())->User.Sid);
  const std::wstring rules = L"O:" + user.sid + L"D:P(A;;GA;;;" + user.sid + L")";
  if (user.sid.empty() ||
      ConvertStringSecurityDescriptorToSecurityDescriptorW(
          rules.c_str(), SDDL_REVISION_1, &user.attributes.lpSecurityDescriptor, nullptr) == 0)
    refuseName("the process's user is unknown (" + describeFailure(GetLastError()) + ")");
  return user;
}

User& user() {
  static auto* const one = new User(findUser());
  return *one;
}

}  // namespace

File::~File() {
  if (*this) CloseHandle(handleOf(*this));
}

std::wstring widen(const std::string& utf8) {
  std::wstring wide(utf8.size(), L'\0');
  const auto size = static_cast<int>(utf8.size());
  wide.resize(MultiByteToWideChar(CP_UTF8, 0, utf8.data(), size, wide.data(), size));
  return wide;
}

std::string describeFailure(DWORD code) {
  constexpr int kMostUnits = 256;
  std::array<wchar_t, kMostUnits> wide{};
  const DWORD units = FormatMessageW(
      FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS | FORMAT_MESSAGE_MAX_WIDTH_MASK,
      nullptr, code, 0, wide.data(), kMostUnits, nullptr);
  std::string text(3 * kMostUnits, '\0');
  text.resize(WideCharToMultiByte(CP_UTF8, 0, wide.data(), static_cast<int>(units), text.data(),
                                  3 * kMostUnits, nullptr, nullptr));
  text.erase(text.find_last_not_of(". \r\n") + 1);
  return text.empty() ? "error " + std::to_string(code) : text;
}

std::wstring objectName(const std::string& kind, const std::string& id) {
  return L"Local\\tiercache-" + user().sid + widen("-" + kind + "-" + id);
}

SECURITY_ATTRIBUTES* userOnly() {
  return &user().attributes;
}

bool belongsToUser(const File& object) {
  PSID owner = nullptr;
  PSECURITY_DESCRIPTOR descriptor = nullptr;
  if (GetSecurityInfo(handleOf(object), SE_KERNEL_OBJECT, OWNER_SECURITY_INFORMATION, &owner,
                      nullptr, nullptr, nullptr, &descriptor) != ERROR_SUCCESS)
    return false;
  const bool isOurs = owner != nullptr && textOf(owner) == user().sid;
  LocalFree(descriptor);
  return isOurs;
}

}  // namespace tiercache::os
