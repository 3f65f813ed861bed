// What Debian's libstdc++ and libgcc_s want of glibc, and what a musl Node wants of a newer
// libstdc++. It serves Node alone: the addon links its own C++ library.
#include <stddef.h>

void abort(void);
void free(void *);
void *malloc(size_t);
void *memmove(void *, const void *, size_t);
int getentropy(void *, size_t);
size_t strftime_l(char *, size_t, const char *, const void *, void *);

char __libc_single_threaded = 0;

// Only libgcc_s refers to these two, for programs that were linked against a very old one.
unsigned __cpu_model[4];
int __cpu_indicator_init(void) { return 0; }

unsigned arc4random(void) {
  unsigned value;
  if (getentropy(&value, sizeof value) != 0) abort();
  return value;
}

size_t __strftime_l(char *text, size_t size, const char *format, const void *time, void *locale) {
  return strftime_l(text, size, format, time, locale);
}

// This finds unwinding tables, and Node throws no exceptions.
int _dl_find_object(void *address, void *result) { return -1; }

// The destructors of Node's thread_local objects do not run, so each ended thread leaks a few bytes.
int __cxa_thread_atexit_impl(void (*destroy)(void *), void *object, void *library) { return 0; }

// std::string::_M_replace_cold, which replaces a part of a string with text from the same string.
void _ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE15_M_replace_coldEPcmPKcmm(
    void *string, char *part, size_t part_length, const char *text, size_t text_length,
    size_t tail_length) {
  char *copy = malloc(text_length + 1);
  if (copy == NULL) abort();
  memmove(copy, text, text_length);
  memmove(part + text_length, part + part_length, tail_length);
  memmove(part, copy, text_length);
  free(copy);
}
