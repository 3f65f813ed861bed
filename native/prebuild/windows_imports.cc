// Binds the Windows prebuild to Node-API. An import library would name node.exe, and so fail in a
// renamed executable and in Electron. The compiler calls an imported function through a pointer
// named __imp_ and the function's name, so this file defines those pointers and fills them in.
#include <windows.h>

// scripts/prebuild.mjs defines FOR_EACH_NODE_API_FUNCTION.
#define IMPORT(name) FARPROC __imp_##name;
extern "C" {
FOR_EACH_NODE_API_FUNCTION(IMPORT)
}
#undef IMPORT

// Zig's runtime library has slow, weak versions of these. Naming their pointers links the system's.
extern "C" FARPROC __imp_memcpy, __imp_memmove, __imp_memset, __imp_memcmp, __imp_strlen;
[[gnu::used]] FARPROC* systemCopies[] = {&__imp_memcpy, &__imp_memmove, &__imp_memset,
                                         &__imp_memcmp, &__imp_strlen};

namespace {

[[gnu::constructor]] void importNodeApi() {
  // A program that embeds Node as a library has the functions there.
  HMODULE host = GetModuleHandleW(nullptr);
  if (GetProcAddress(host, "napi_get_version") == nullptr) host = GetModuleHandleW(L"libnode.dll");
#define IMPORT(name) __imp_##name = GetProcAddress(host, #name);
  FOR_EACH_NODE_API_FUNCTION(IMPORT)
#undef IMPORT
}

// The addon's state and thread-locals must outlive a worker that was the only one to load it.
[[gnu::constructor]] void stayLoaded() {
  HMODULE self = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     reinterpret_cast<LPCWSTR>(&stayLoaded), &self);
}

}  // namespace
