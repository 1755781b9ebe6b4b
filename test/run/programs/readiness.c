/* poll, select and epoll, over sockets mixed with the real kernel's files. */
#include "observe.h"
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>

static int ends[2], pipe_ends[2], epoll;
static char data[64];
static struct epoll_event events[8];

LATER(pipe_during_poll, SYS_poll, if (write(pipe_ends[1], "x", 1) < 0) abort())
LATER(socket_during_poll, SYS_poll, send(ends[0], "x", 1, 0))
LATER(close_during_poll, SYS_poll, close(ends[0]))
LATER(pipe_during_select, SYS_pselect6, if (write(pipe_ends[1], "x", 1) < 0) abort())
LATER(pipe_during_epoll, SYS_epoll_wait, if (write(pipe_ends[1], "x", 1) < 0) abort())
LATER(socket_during_epoll, SYS_epoll_wait, send(ends[0], "x", 1, 0))
LATER(signal_during_epoll, SYS_epoll_wait, kill(getpid(), SIGUSR1))
LATER(signal_during_poll, SYS_poll, kill(getpid(), SIGUSR1))

static int watch(int instance, int operation, int fd, unsigned wanted) {
  return epoll_ctl(instance, operation, fd, &(struct epoll_event){wanted, {.u64 = 0xfedcba9800000000 + fd}});
}

LATER(add_during_epoll, SYS_epoll_wait, watch(epoll, EPOLL_CTL_ADD, ends[1], EPOLLOUT))

static void open_all(void) {
  tcp_pair(ends);
  if (pipe(pipe_ends)) abort();
  epoll = epoll_create1(0);
}

static void close_all(void) {
  for (int fd = 3; fd < 20; fd++) close(fd);
}

static void polling(void) {
  open_all();
  int file = open("/proc/self/exe", O_RDONLY);
  struct pollfd set[] = {{ends[1], POLLIN | POLLRDHUP}, {pipe_ends[0], POLLIN}, {-1, POLLIN}, {file, POLLIN}, {99, 0}};
  SHOW(poll(set, 5, -1));
  for (int i = 0; i < 5; i++) SHOW(set[i].revents);
  double began = now_ms();
  SHOW(poll(set, 3, 30));
  SHOW(ppoll(set, 3, &(struct timespec){0, 10500000}, NULL));
  SHOW(now_ms() - began >= 40.5);
  SHOW_WITH(pipe_during_poll, poll(set, 3, -1));
  SHOW(set[1].revents);
  SHOW(read(pipe_ends[0], data, 1));
  SHOW_WITH(socket_during_poll, poll(set, 3, -1));
  SHOW(set[0].revents);
  SHOW(read(ends[1], data, 1));
  SHOW_WITH(close_during_poll, poll(set, 3, -1));
  close(pipe_ends[1]);
  SHOW(poll(set, 3, -1));
  SHOW(set[0].revents), SHOW(set[1].revents);
  SHOW(ppoll(set, 3, &(struct timespec){0, -1}, NULL));
  close_all();
}

static void connecting(void) {
  struct sockaddr_in address;
  int error, fd = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
  close(bound(SOCK_STREAM, &address));
  SHOW(events_of(fd, POLLIN | POLLOUT, 0));
  SHOW(connect(fd, (void *)&address, sizeof address));
  SHOW(events_of(fd, POLLIN | POLLOUT, -1));
  SHOW(getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error})), SHOW(error);
  close_all();
}

static void selecting(void) {
  fd_set reading, writing;
  struct timeval limit = {0, 20000};
  open_all();
  FD_ZERO(&reading);
  FD_SET(ends[1], &reading), FD_SET(pipe_ends[0], &reading);
  fd_set both = reading;
  SHOW(select(FD_SETSIZE, &reading, NULL, NULL, &limit));
  SHOW(limit.tv_usec), SHOW(FD_ISSET(ends[1], &reading));
  reading = both, limit = (struct timeval){100, 0};
  SHOW_WITH(pipe_during_select, select(FD_SETSIZE, &reading, NULL, NULL, &limit));
  SHOW(FD_ISSET(pipe_ends[0], &reading)), SHOW(FD_ISSET(ends[1], &reading));
  SHOW(limit.tv_sec > 50 && limit.tv_sec < 100);
  reading = writing = both;
  FD_SET(pipe_ends[1], &writing);
  SHOW(syscall(SYS_select, 20, &reading, &writing, NULL, NULL));
  FD_SET(19, &both);
  SHOW(select(20, &both, NULL, NULL, NULL));
  SHOW(select(-1, &both, NULL, NULL, NULL));
  close_all();
}

static void levels_and_edges(void) {
  open_all();
  SHOW(watch(epoll, EPOLL_CTL_ADD, ends[1], EPOLLIN));
  SHOW(watch(epoll, EPOLL_CTL_ADD, ends[1], EPOLLIN));
  SHOW(watch(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN));
  SHOW(watch(ends[0], EPOLL_CTL_ADD, ends[1], EPOLLIN));
  SHOW(watch(epoll, EPOLL_CTL_ADD, epoll, EPOLLIN));
  SHOW(watch(epoll, EPOLL_CTL_ADD, open("/proc/self/exe", O_RDONLY), EPOLLIN));
  SHOW(watch(epoll, EPOLL_CTL_ADD, pipe_ends[0], EPOLLIN | EPOLLET));
  SHOW(epoll_wait(epoll, events, 0, 0));
  SHOW(epoll_wait(epoll, events, 8, 10));
  SHOW_WITH(pipe_during_epoll, epoll_wait(epoll, events, 8, -1));
  SHOW(events[0].data.u64), SHOW(events[0].events);
  SHOW(epoll_wait(epoll, events, 8, 0));
  SHOW_WITH(socket_during_epoll, epoll_wait(epoll, events, 8, -1));
  SHOW(events[0].data.u64), SHOW(events[0].events);
  SHOW(epoll_wait(epoll, events, 8, 0));

  /* With room for one, neither kind of file starves the other. */
  SHOW(watch(epoll, EPOLL_CTL_MOD, pipe_ends[0], EPOLLIN));
  SHOW(epoll_wait(epoll, events, 8, 0));
  SHOW(epoll_wait(epoll, events, 1, 0) + epoll_wait(epoll, events + 1, 1, 0));
  SHOW(events[0].data.u64 != events[1].data.u64);
  SHOW(watch(epoll, EPOLL_CTL_DEL, pipe_ends[0], 0));
  SHOW(watch(epoll, EPOLL_CTL_MOD, ends[1], EPOLLIN | EPOLLONESHOT));
  SHOW(epoll_wait(epoll, events, 8, 0)), SHOW(epoll_wait(epoll, events, 8, 0));
  SHOW(watch(epoll, EPOLL_CTL_MOD, ends[1], EPOLLIN));
  int copy = dup(ends[1]);
  close(ends[1]);
  SHOW(epoll_wait(epoll, events, 8, 0));
  close(copy);
  SHOW(epoll_wait(epoll, events, 8, 0));
  close_all();
}

static void instances(void) {
  open_all();
  SHOW_WITH(add_during_epoll, epoll_wait(epoll, events, 8, -1));
  int outer = epoll_create(1), copy = dup(epoll);
  SHOW(epoll_wait(outer, events, 8, 0));
  SHOW(epoll_wait(copy, events, 8, 0));
  SHOW(events_of(epoll, POLLIN, 0));
  SHOW(watch(outer, EPOLL_CTL_ADD, epoll, EPOLLIN));
  SHOW(epoll_wait(outer, events, 8, 0)), SHOW(events[0].data.u64);
  SHOW(watch(epoll, EPOLL_CTL_ADD, outer, EPOLLIN));
  pid_t child = fork();
  if (child == 0) _exit(watch(epoll, EPOLL_CTL_DEL, ends[1], 0));
  SHOW(status_of(child));
  SHOW(epoll_wait(outer, events, 8, 0));
  SHOW(watch(epoll, EPOLL_CTL_ADD, ends[1], EPOLLOUT));
  close(epoll), close(copy);
  SHOW(epoll_wait(outer, events, 8, 0));
  SHOW(epoll_wait(epoll_create1(0), events, 8, 0));
  close_all();
}

static void files_of_linux(void) {
  sigset_t signals;
  struct signalfd_siginfo info;
  open_all();
  sigemptyset(&signals), sigaddset(&signals, SIGUSR1), sigprocmask(SIG_BLOCK, &signals, NULL);
  int counter = eventfd(0, 0), timer = timerfd_create(CLOCK_MONOTONIC, 0), signal_fd = signalfd(-1, &signals, 0);
  for (int i = 0; i < 4; i++) SHOW(watch(epoll, EPOLL_CTL_ADD, (int[]){ends[1], counter, timer, signal_fd}[i], EPOLLIN));
  eventfd_write(counter, 1);
  SHOW(epoll_wait(epoll, events, 8, -1)), SHOW(read(events[0].data.fd, data, 8));
  timerfd_settime(timer, 0, &(struct itimerspec){.it_value = {0, 20000000}}, NULL);
  SHOW(epoll_wait(epoll, events, 8, -1)), SHOW(read(events[0].data.fd, data, 8));
  SHOW_WITH(signal_during_epoll, epoll_wait(epoll, events, 8, -1));
  SHOW(read(events[0].data.fd, &info, sizeof info));
  SHOW_WITH(signal_during_poll, poll((struct pollfd[]){{ends[1], POLLIN}, {signal_fd, POLLIN}}, 2, -1));
  SHOW(epoll_wait(epoll, events, 8, 0));
  close(signal_fd);
  SHOW(epoll_wait(epoll, events, 8, 0));
  SHOW(watch(epoll, EPOLL_CTL_ADD, signalfd(-1, &signals, 0), EPOLLIN));
  close_all();
}

int main(void) {
  CASE(polling);
  CASE(connecting);
  CASE(selecting);
  CASE(levels_and_edges);
  CASE(instances);
  CASE(files_of_linux);
}
