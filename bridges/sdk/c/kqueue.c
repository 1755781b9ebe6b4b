/* The parts of kqueue that only the program itself can do. */
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <sys/event.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "polysock.h"

#define LONGEST_LIST 16
#define LAST_SIGNAL 64

static int has_used_kqueue;

/* A child of fork does not inherit a kqueue. */
static void close_kqueues(void) {
  int error = errno, list[LONGEST_LIST];
  for (long count = has_used_kqueue ? LONGEST_LIST : 0; count == LONGEST_LIST;) {
    count = polysock_inform(POLYSOCK_CALL_foreign_kqueues, (long[]){LONGEST_LIST, (long)list});
    for (long index = 0; index < count; index++) close(list[index]);
  }
  errno = error;
}

__attribute__((constructor(102))) static void prepare_for_fork(void) {
  pthread_atfork(NULL, NULL, close_kqueues);
}

static int open_kqueue(long call, long flags) {
  __atomic_store_n(&has_used_kqueue, 1, __ATOMIC_RELAXED);
  return polysock_call(call, &flags);
}

__attribute__((weak)) int kqueue(void) {
  return open_kqueue(POLYSOCK_CALL_kqueue, 0);
}

#ifdef KQUEUE_CLOEXEC
__attribute__((weak)) int kqueuex(unsigned int flags) {
  return open_kqueue(POLYSOCK_CALL_kqueuex, flags);
}

__attribute__((weak)) int kqueue1(int flags) {
  return open_kqueue(POLYSOCK_CALL_kqueue1, flags);
}
#endif

/* Takes a blocked signal from the process. Unless it is ignored, it is left pending for this thread. */
static int set_aside(int number) {
  const struct timespec now = {0, 0};
  struct sigaction action;
  siginfo_t info;
  sigset_t one;
  sigemptyset(&one);
  sigaddset(&one, number);
  /* The first may be the one that was set aside before. */
  if (sigtimedwait(&one, &info, &now) != number) return 0;
  sigtimedwait(&one, &info, &now);
  sigaction(number, NULL, &action);
  int is_harmless = number == SIGCHLD || number == SIGURG || number == SIGWINCH || number == SIGCONT;
  if (action.sa_handler == SIG_IGN || (action.sa_handler == SIG_DFL && is_harmless)) return 0;
  return syscall(SYS_rt_tgsigqueueinfo, getpid(), syscall(SYS_gettid), number, &info) == 0;
}

/* The supervisor says why in bridges/run/events/signals.ts. */
static void move_signals(unsigned long stuck) {
  int error = errno;
  unsigned long kept = 0;
  for (int bit = 0; bit < LAST_SIGNAL; bit++) {
    if (stuck >> bit & 1 && set_aside(bit + 1)) kept |= 1UL << bit;
  }
  polysock_inform(POLYSOCK_CALL_signals_moved, (long[]){stuck, kept});
  errno = error;
}

__attribute__((weak)) int kevent(int kq, const struct kevent *changes, int change_count, struct kevent *events, int room,
                                 const struct timespec *timeout) {
  enum { STUCK = 6 };
  long arguments[] = {kq, (long)changes, change_count, (long)events, room, (long)timeout, [STUCK] = 0};
  int count = polysock_call(POLYSOCK_CALL_kevent, arguments);
  if (arguments[STUCK]) move_signals(arguments[STUCK]);
  return count;
}
