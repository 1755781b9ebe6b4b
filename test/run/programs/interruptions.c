/* What must not end a call that waits, what a stop does to one, and what a cancelled one leaves behind. */
#include "observe.h"

enum { BIG = 32 << 20 };
static int ends[2];
static char data[BIG];
static pid_t parent;

/* A child acts once this process waits in a call. */
#define IN_CHILD(call, ...)                                                                                            \
  if (fork() == 0) {                                                                                                   \
    await_call(parent, call);                                                                                          \
    __VA_ARGS__;                                                                                                       \
    _exit(0);                                                                                                          \
  }

static void send_ignored_signals(void) {
  kill(parent, SIGCHLD), usleep(20000);
  kill(parent, SIGHUP), usleep(20000);
}

/* Reads what `fill` wrote, with a signal now and then. */
static void drain(int fd, long size) {
  char piece[65536];
  for (long done = 0, count, turn = 0; done < size; done += count) {
    if (turn++ % 64 == 0) kill(parent, SIGWINCH);
    if ((count = read(fd, piece, sizeof piece)) <= 0 || memcmp(piece, data + done, count)) _exit(1);
  }
}

static void ignored_signals(void) {
  int pipe_ends[2], epoll = epoll_create1(0), status;
  struct iovec parts[] = {{data, 100000}, {data, 0}, {data + 100000, 3}, {data + 100003, BIG - 100003}};
  sigset_t awaited;
  for (int i = 0; i < BIG; i++) data[i] = i % 251;
  if (pipe(pipe_ends)) abort();
  tcp_pair(ends);
  handle(SIGHUP, SIG_IGN, 0);

  IN_CHILD(SYS_write, send_ignored_signals(), drain(pipe_ends[0], BIG));
  SHOW(write(pipe_ends[1], data, BIG)), wait(&status), SHOW(status);
  IN_CHILD(SYS_writev, send_ignored_signals(), drain(pipe_ends[0], BIG));
  SHOW(writev(pipe_ends[1], parts, 4)), wait(&status), SHOW(status);
  IN_CHILD(SYS_write, send_ignored_signals(), drain(ends[1], BIG));
  SHOW(write(ends[0], data, BIG)), wait(&status), SHOW(status);
  IN_CHILD(SYS_recvfrom, send(ends[0], "a", 1, 0), send_ignored_signals(), send(ends[0], "b", 1, 0));
  SHOW(recv(ends[1], data, 2, MSG_WAITALL)), wait(NULL);
  epoll_ctl(epoll, EPOLL_CTL_ADD, ends[1], &(struct epoll_event){EPOLLIN});
  IN_CHILD(SYS_epoll_wait, send_ignored_signals(), send(ends[0], "x", 1, 0));
  SHOW(epoll_wait(epoll, &(struct epoll_event){0}, 1, -1)), wait(NULL);

  sigemptyset(&awaited), sigaddset(&awaited, SIGUSR1), sigprocmask(SIG_BLOCK, &awaited, NULL);
  IN_CHILD(SYS_rt_sigtimedwait, send_ignored_signals(), kill(parent, SIGUSR1));
  SHOW(sigwaitinfo(&awaited, NULL)), wait(NULL);
}

static int is_stopped(pid_t pid) {
  char path[64], state = 0;
  snprintf(path, sizeof path, "/proc/%d/stat", pid);
  FILE *file = fopen(path, "r");
  if (fscanf(file, "%*d %*s %c", &state) != 1) abort();
  fclose(file);
  return state == 'T' || state == 't';
}

static void stop_and_continue(void) {
  kill(parent, SIGSTOP);
  while (!is_stopped(parent)) usleep(1000);
  usleep(50000);
  kill(parent, SIGCONT);
}

static void stops(void) {
  int epoll = epoll_create1(0);
  tcp_pair(ends);
  epoll_ctl(epoll, EPOLL_CTL_ADD, ends[1], &(struct epoll_event){EPOLLIN});
  IN_CHILD(SYS_epoll_wait, stop_and_continue());
  SHOW(epoll_wait(epoll, &(struct epoll_event){0}, 1, 20000)), wait(NULL);
  IN_CHILD(SYS_read, stop_and_continue(), usleep(50000), send(ends[0], "x", 1, 0));
  SHOW(read(ends[1], data, 1)), wait(NULL);
  setsockopt(ends[1], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){20, 0}, sizeof(struct timeval));
  IN_CHILD(SYS_read, stop_and_continue());
  SHOW(read(ends[1], data, 1)), wait(NULL);

  /* Stopped until its time is up, poll returns before the byte that would meet a fresh time limit. */
  IN_CHILD(SYS_poll, kill(parent, SIGSTOP), usleep(2000000), kill(parent, SIGCONT), usleep(1500000), send(ends[0], "x", 1, 0));
  SHOW(events_of(ends[1], POLLIN, 2000)), wait(NULL);
}

static void *read_for_ever(void *unused) {
  for (char byte;;)
    if (read(ends[1], &byte, 1) != 1) return unused;
}

static void stop_of_many_threads(void) {
  int status;
  tcp_pair(ends);
  pid_t child = fork();
  if (child == 0) start(read_for_ever), start(read_for_ever), read_for_ever(NULL);
  await_call(child, SYS_read);
  kill(child, SIGSTOP);
  waitpid(child, &status, WUNTRACED), SHOW(WSTOPSIG(status));
  kill(child, SIGCONT);
  waitpid(child, &status, WCONTINUED), SHOW(WIFCONTINUED(status));
  kill(child, SIGTERM);
  SHOW(status_of(child));
}

static _Atomic pid_t reader;

static void *announce_and_read(void *unused) {
  reader = gettid();
  return read_for_ever(unused);
}

/* The byte comes a moment after the signal of the cancellation. It must stay for the next reader. */
static void cancellation(void) {
  int left = 0;
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends)) abort();
  for (int round = 0; round < 20; round++) {
    pthread_t thread;
    reader = 0;
    pthread_create(&thread, NULL, announce_and_read, NULL);
    while (!reader) usleep(100);
    await_call(reader, SYS_read);
    pthread_cancel(thread);
    /* On a busy machine the real kernel needs longer to wake the thread. */
    if (getenv("IS_REAL")) pthread_join(thread, NULL);
    else usleep(500);
    send(ends[0], "x", 1, 0);
    if (!getenv("IS_REAL")) pthread_join(thread, NULL);
    left += recv(ends[1], data, 1, MSG_DONTWAIT) == 1;
  }
  SHOW(left);
}

int main(void) {
  parent = getpid();
  CASE(ignored_signals);
  CASE(stops);
  CASE(stop_of_many_threads);
  CASE(cancellation);
}
