/* Each program here prints what it observes. The tests hold that against what the real kernel makes it print. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static inline long show(const char *text, long result) {
  if (result == -1) dprintf(1, "%s = %s\n", text, strerrorname_np(errno));
  else dprintf(1, "%s = %ld\n", text, result);
  return result;
}

#define SHOW(expression) show(#expression, (long)(expression))
#define CASE(name) (dprintf(1, "# %s\n", #name), name())

static inline double now_ms(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

/* A socket on a free port of the loopback. */
static inline int bound(int type, struct sockaddr_in *address) {
  *address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  socklen_t length = sizeof *address;
  int fd = socket(AF_INET, type, 0);
  if (bind(fd, (void *)address, length) || getsockname(fd, (void *)address, &length)) abort();
  if (type == SOCK_STREAM && listen(fd, 64)) abort();
  return fd;
}

static inline int dial(const struct sockaddr_in *address) {
  int fd = socket(AF_INET, SOCK_STREAM, 0);
  if (connect(fd, (void *)address, sizeof *address)) abort();
  return fd;
}

static inline void tcp_pair(int ends[2]) {
  struct sockaddr_in address;
  int listener = bound(SOCK_STREAM, &address), on = 1;
  ends[0] = dial(&address);
  ends[1] = accept(listener, NULL, NULL);
  close(listener);
  for (int end = 0; end < 2; end++) setsockopt(ends[end], IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
}

static inline int events_of(int fd, int events, int timeout) {
  struct pollfd entry = {fd, events, 0};
  return poll(&entry, 1, timeout) < 0 ? -1 : entry.revents;
}

static inline int status_of(pid_t child) {
  int status;
  while (waitpid(child, &status, 0) < 0) continue;
  return status;
}

static inline void handle(int number, void (*handler)(int), int flags) {
  struct sigaction action = {.sa_handler = handler, .sa_flags = flags};
  sigaction(number, &action, NULL);
}

/* Returns once a process or thread sleeps in that system call, and has done for a while. */
static inline void await_call(pid_t pid, long call) {
  char path[64], text[32];
  snprintf(path, sizeof path, "/proc/%d/syscall", pid);
  for (int seen = 0; seen < 3; usleep(10000)) {
    int fd = open(path, O_RDONLY);
    long length = pread(fd, text, sizeof text - 1, 0);
    close(fd);
    if (length <= 0) abort();
    text[length] = 0;
    seen = text[0] != 'r' && atol(text) == call ? seen + 1 : 0;
  }
}

/* Runs statements in another thread once this one waits in a call. They may use globals. */
#define LATER(name, call, ...)                                                                                         \
  static void *name(void *unused) {                                                                                    \
    await_call(getpid(), call);                                                                                        \
    __VA_ARGS__;                                                                                                       \
    return unused;                                                                                                     \
  }

/* The new thread takes no signals. */
static inline pthread_t start(void *(*body)(void *)) {
  sigset_t all, before;
  pthread_t thread;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_create(&thread, NULL, body, NULL);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  return thread;
}

/* Observes a call while another thread acts. */
#define SHOW_WITH(body, expression)                                                                                    \
  do {                                                                                                                 \
    pthread_t helper = start(body);                                                                                    \
    SHOW(expression);                                                                                                  \
    pthread_join(helper, NULL);                                                                                        \
  } while (0)
