/* Preloaded, it stops a process at its STOP_AT-th change to the file system. With STOP_BY=kill the
 * process dies there. Otherwise the disk is full from then on. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>

static int is_full(void) {
  static atomic_int changes;
  if (++changes < strtol(getenv("STOP_AT"), NULL, 10)) return 0;
  if (strcmp(getenv("STOP_BY"), "kill") == 0) raise(SIGKILL);
  errno = ENOSPC;
  return 1;
}

#define STOPPING(type, name, parameters, arguments, applies)    \
  __attribute__((visibility("default"))) type name parameters { \
    __typeof__(name)* original = NULL;                          \
    *(void**)&original = dlsym(RTLD_NEXT, #name);               \
    return (applies) && is_full() ? -1 : original arguments;    \
  }

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
STOPPING(ssize_t, write, (int file, const void* bytes, size_t size), (file, bytes, size), file > 2)
STOPPING(int, rename, (const char* from, const char* to), (from, to), 1)
STOPPING(int, link, (const char* from, const char* to), (from, to), 1)
STOPPING(int, symlink, (const char* from, const char* to), (from, to), 1)
STOPPING(int, remove, (const char* path), (path), 1)
STOPPING(int, mkdir, (const char* path, mode_t mode), (path, mode), 1)
STOPPING(int, unlinkat, (int folder, const char* path, int flags), (folder, path, flags), 1)
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
