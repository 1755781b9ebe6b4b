/* Calls under a hail of signals whose handler does not ask for restarts. Only a call that waits may give EINTR. */
#include "observe.h"
#include <sys/eventfd.h>

enum { ROUNDS = 3000, THREADS = 3 };
static volatile sig_atomic_t caught;

static void count(int number) {
  caught += number > 0;
}

static void ring_every(long microseconds) {
  setitimer(ITIMER_REAL, &(struct itimerval){{0, microseconds}, {0, microseconds}}, NULL);
}

/* Each of these gives the number of rounds that went wrong. */
static long on_a_file(void) {
  int file = fileno(tmpfile()), wrong = 0;
  for (int round = 0; round < ROUNDS; round++) wrong += write(file, &round, sizeof round) != sizeof round;
  lseek(file, 0, SEEK_SET);
  for (int round = 0, got; round < ROUNDS; round++) wrong += read(file, &got, sizeof got) != sizeof got || got != round;
  return wrong;
}

/* There is always room for the write, and then something to read. A call that was made twice would show too. */
static long through(int in, int out) {
  long wrong = 0;
  for (long round = 1, got; round <= ROUNDS; round++) {
    wrong += write(in, &round, sizeof round) != sizeof round || events_of(out, POLLIN, 0) != POLLIN ||
             read(out, &got, sizeof got) != sizeof got || got != round;
  }
  return wrong;
}

static long through_a_pipe(void) {
  int ends[2];
  return pipe(ends) ? -1 : through(ends[1], ends[0]);
}

static long through_an_eventfd(void) {
  int counter = eventfd(0, 0);
  return through(counter, counter);
}

static long through_a_socket(void) {
  int ends[2];
  return socketpair(AF_UNIX, SOCK_STREAM, 0, ends) ? -1 : through(ends[0], ends[1]);
}

static long setting_up_sockets(void) {
  long wrong = 0;
  for (int round = 0; round < ROUNDS / 5; round++) {
    struct sockaddr_in address;
    int fd = bound(SOCK_STREAM, &address);
    wrong += fcntl(fd, F_SETFL, O_NONBLOCK) || ioctl(fd, FIONBIO, &(int){1}) || accept(fd, NULL, NULL) != -1 || errno != EAGAIN;
    close(fd);
  }
  return wrong;
}

/* Nothing but a signal ends this call, so it must not be started again. */
static long waiting_on(int fd) {
  long wrong = 0;
  for (int round = 0; round < 50; round++) wrong += read(fd, &round, 1) != -1 || errno != EINTR;
  return wrong;
}

static _Atomic int busy = THREADS;

static void *all_kinds(void *wrong) {
  *(long *)wrong = on_a_file() + through_a_pipe() + through_a_socket();
  busy--;
  return NULL;
}

static long in_threads(void) {
  pthread_t threads[THREADS];
  long wrong[THREADS], total = 0;
  for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, all_kinds, &wrong[i]);
  for (int turn = 0; busy > 0; turn++) pthread_kill(threads[turn % THREADS], SIGALRM), usleep(100);
  for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL), total += wrong[i];
  return total;
}

int main(void) {
  int idle[2], ends[2];
  if (pipe(idle)) abort();
  tcp_pair(ends);
  handle(SIGALRM, count, 0);
  ring_every(500);
  long wrong[] = {on_a_file(), through_a_pipe(), through_an_eventfd(), through_a_socket(), setting_up_sockets(),
                  waiting_on(idle[0]), waiting_on(ends[0])};
  ring_every(0);
  for (unsigned i = 0; i < sizeof wrong / sizeof *wrong; i++) SHOW(wrong[i]);
  SHOW(in_threads());
  SHOW(caught >= 100);
}
