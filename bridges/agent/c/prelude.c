/*
 * The agent of polysock. Build it with "cc -o agent agent.c", and let "polysock record --via COMMAND" start it.
 *
 * It makes the socket calls that it is sent on standard input, and says how they ended. It needs no privileges. It
 * reaches only loopback, on ports that nothing else holds, and a temporary folder that it removes at the end.
 * It is under the MIT licence, as polysock is.
 */
#if defined(__linux__)
#define _GNU_SOURCE
#elif defined(__APPLE__)
#define __APPLE_USE_RFC_3542
#elif defined(__sun)
#define _XOPEN_SOURCE 600
#define __EXTENSIONS__
#define BSD_COMP
#elif defined(__clang__) && !defined(_REENTRANT) && (defined(__FreeBSD__) || defined(__OpenBSD__))
#pragma comment(lib, "pthread")
#endif

#include <sys/types.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>
#include <arpa/inet.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>
#if defined(__linux__)
#include <sys/epoll.h>
#include <sys/syscall.h>
#define HAS_EPOLL
#elif !defined(__sun)
#include <sys/event.h>
#define HAS_KQUEUE
#endif

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Descriptors below FIRST_FD are the agent's own. */
enum { ECHO_FD = 3, FIRST_FD = 4, MOST_FDS = 2048, MOST_ARGUMENTS = 6, MOST_BYTES = 1 << 26 };

/* Memory that a call is pointed at. */
struct block {
  unsigned char *bytes, *before; /* `before` is what it held, if it is watched and that was not all zeros */
  size_t size, mapped;
  int is_watched;
};

struct call {
  struct call *next;
  long id, rounds, result;
  int index, into, wait, is_entered, is_done;
  uid_t user;
  const char *kinds;
  intptr_t arguments[MOST_ARGUMENTS];
  struct block *blocks;
  size_t block_count;
  pthread_t thread;
  long thread_id;
};

struct constant {
  const char *name;
  long long value;
  char use; /* allowed: as an option of IP (4) or IPv6 (6), to ioctl (i), to fcntl (f). Refused at SOL_SOCKET (s) */
};

/* The last part of this file has these, generated from polysock's declarations. */
static const struct constant *constants(void);
static const char *dispatch(int index, struct call *call);
static void say_layouts(void);

static void fail(const char *what) {
  fprintf(stderr, "polysock-agent: %s: %s\n", what, strerror(errno));
  _exit(1);
}

static void *resize(void *memory, size_t size) {
  if (!(memory = realloc(memory, size + 1))) fail("memory");
  return memory;
}

static struct {
  char *text;
  size_t length, room;
} reply;

static void say(const char *format, ...) {
  va_list arguments;
  if (reply.room < reply.length + 1024) reply.text = resize(reply.text, reply.room = 2 * reply.length + 4096);
  va_start(arguments, format);
  vsnprintf(reply.text + reply.length, 1024, format, arguments);
  va_end(arguments);
  reply.length += strlen(reply.text + reply.length);
}

static long long microseconds(clockid_t clock) {
  struct timespec now = {0, 0};
  clock_gettime(clock, &now);
  return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

static void nap(long long length) {
  struct timespec left;
  left.tv_sec = length / 1000000;
  left.tv_nsec = length % 1000000 * 1000;
  while (nanosleep(&left, &left) < 0 && errno == EINTR) continue;
}
