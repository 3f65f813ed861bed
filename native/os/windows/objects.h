// Kernel objects that the user's processes find by name, and that no other user can open.
#pragma once

#define WIN32_LEAN_AND_MEAN
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>

#include "os/file.h"

namespace tiercache::os {

// Windows promises that only the low 32 bits of such a handle count.
inline HANDLE handleOf(const File& file) {
  return LongToHandle(file.descriptor());
}

// Empty for either of the values by which Windows reports a failure.
inline File ownHandle(HANDLE handle, uint64_t label = 0) {
  return File(handle == nullptr ? -1 : HandleToLong(handle), label);
}

std::wstring widen(const std::string& utf8);
std::string describeFailure(DWORD code);

// The name holds for the user within one Windows session: a desktop, or all services.
std::wstring objectName(const std::string& kind, const std::string& id);

// Makes the user the owner of a new object, and admits nobody else.
SECURITY_ATTRIBUTES* userOnly();

bool belongsToUser(const File& object);

// Empty if it has ended.
File openSection(uint64_t label);

// Lets other processes see that this one lives. It precedes the first lock in shared memory.
void announceProcess();

}  // namespace tiercache::os
