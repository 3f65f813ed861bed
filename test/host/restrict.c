// Preloaded into a child process, to take NUMA away from it the way a container does.
//   -DMBIND_ERROR=EPERM  the kernel answers mbind with that errno, through a seccomp filter
//   -DHIDE_LIBNUMA       dlopen does not find libnuma
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#ifdef MBIND_ERROR
__attribute__((constructor)) static void refuseMbind(void) {
  struct sock_filter steps[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mbind, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | MBIND_ERROR),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  const struct sock_fprog filter = {sizeof steps / sizeof steps[0], steps};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0) abort();
  if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) != 0) abort();
}
#endif

#ifdef HIDE_LIBNUMA
void* dlopen(const char* name, int flags) {
  void* (*next)(const char*, int) = (void* (*)(const char*, int))dlsym(RTLD_NEXT, "dlopen");
  const int isHidden = name != NULL && strncmp(name, "libnuma.", strlen("libnuma.")) == 0;
  return next(isHidden ? "libnuma-is-hidden.so" : name, flags);
}
#endif
