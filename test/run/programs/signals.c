/* Signals that end a call, and signals that sockets send. */
#include "observe.h"

enum { BIG = 16 << 20 };
static int ends[2], listener;
static struct sockaddr_in address;
static char data[BIG];
static volatile sig_atomic_t caught;

static void count(int number) {
  caught += number > 0;
}

static void interrupt(void) {
  int before = caught;
  kill(getpid(), SIGUSR1);
  while (caught == before) usleep(1000);
}

LATER(interrupt_read, SYS_read, interrupt())
LATER(interrupt_write, SYS_write, interrupt())
LATER(interrupt_poll, SYS_poll, interrupt())
LATER(interrupt_select, SYS_pselect6, interrupt())
LATER(interrupt_epoll, SYS_epoll_wait, interrupt())
LATER(interrupt_ppoll, SYS_ppoll, interrupt())
LATER(interrupt_accept, SYS_accept, interrupt())
LATER(interrupt_then_dial, SYS_accept, interrupt(), close(dial(&address)))
LATER(interrupt_then_send, SYS_read, interrupt(), send(ends[0], "x", 1, 0))
LATER(signal_then_send, SYS_read, kill(getpid(), SIGUSR2), usleep(30000), send(ends[0], "x", 1, 0))
LATER(signal_then_send_to_ppoll, SYS_ppoll, kill(getpid(), SIGUSR1), usleep(30000), send(ends[0], "x", 1, 0))

static void interruption(void) {
  tcp_pair(ends);
  listener = bound(SOCK_STREAM, &address);
  handle(SIGUSR1, count, 0);
  SHOW_WITH(interrupt_read, read(ends[1], data, 1));
  SHOW_WITH(interrupt_accept, accept(listener, NULL, NULL));
  handle(SIGUSR2, SIG_IGN, 0);
  SHOW_WITH(signal_then_send, read(ends[1], data, 1));
}

static void restart(void) {
  fd_set set;
  struct epoll_event event = {EPOLLIN};
  int epoll = epoll_create1(0);
  FD_ZERO(&set);
  FD_SET(ends[1], &set);
  epoll_ctl(epoll, EPOLL_CTL_ADD, ends[1], &event);
  handle(SIGUSR1, count, SA_RESTART);
  SHOW_WITH(interrupt_then_send, read(ends[1], data, 1));
  SHOW_WITH(interrupt_then_dial, accept(listener, NULL, NULL) > 0);
  SHOW_WITH(interrupt_poll, events_of(ends[1], POLLIN, -1));
  SHOW_WITH(interrupt_select, select(ends[1] + 1, &set, NULL, NULL, NULL));
  SHOW_WITH(interrupt_epoll, epoll_wait(epoll, &event, 1, -1));
  setsockopt(ends[1], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){100, 0}, sizeof(struct timeval));
  SHOW_WITH(interrupt_read, read(ends[1], data, 1));
  long sent;
  SHOW_WITH(interrupt_write, (sent = write(ends[0], data, BIG)) > 0 && sent < BIG);
}

static void masks(void) {
  sigset_t one, none;
  fd_set set;
  struct epoll_event event = {EPOLLIN};
  int epoll = epoll_create1(0);
  tcp_pair(ends);
  struct pollfd entry = {ends[1], POLLIN};
  FD_ZERO(&set);
  FD_SET(ends[1], &set);
  epoll_ctl(epoll, EPOLL_CTL_ADD, ends[1], &event);
  sigemptyset(&none), sigemptyset(&one), sigaddset(&one, SIGUSR1);
  caught = 0;
  SHOW_WITH(signal_then_send_to_ppoll, ppoll(&entry, 1, NULL, &one));
  SHOW(read(ends[1], data, 1));
  sigprocmask(SIG_BLOCK, &one, NULL);
  SHOW_WITH(interrupt_ppoll, ppoll(&entry, 1, NULL, &none));
  raise(SIGUSR1);
  SHOW(pselect(ends[1] + 1, &set, NULL, NULL, NULL, &none));
  raise(SIGUSR1);
  SHOW(epoll_pwait(epoll, &event, 1, -1, &none));
  SHOW(caught);
  sigprocmask(SIG_UNBLOCK, &one, NULL);
}

static void stopping_and_killing(void) {
  int status;
  tcp_pair(ends);
  pid_t child = fork();
  if (child == 0) _exit(read(ends[1], data, 8) + read(ends[1], data, 8));
  await_call(child, SYS_read);
  kill(child, SIGSTOP);
  waitpid(child, &status, WUNTRACED);
  SHOW(WIFSTOPPED(status));
  kill(child, SIGCONT);
  send(ends[0], "abc", 3, 0);
  await_call(child, SYS_read);
  kill(child, SIGTERM);
  SHOW(status_of(child));
}

static void broken_pipe(void) {
  tcp_pair(ends);
  shutdown(ends[0], SHUT_WR);
  pid_t child = fork();
  if (child == 0) _exit(write(ends[0], "x", 1));
  SHOW(status_of(child));
  handle(SIGPIPE, count, SA_RESTART);
  caught = 0;
  SHOW(send(ends[0], "x", 1, MSG_NOSIGNAL)), SHOW(caught);
  SHOW(write(ends[0], "x", 1)), SHOW(caught);
}

static void input_and_urgent_data(void) {
  sigset_t signals;
  struct timespec patience = {10, 0};
  sigemptyset(&signals), sigaddset(&signals, SIGIO), sigaddset(&signals, SIGURG);
  sigprocmask(SIG_BLOCK, &signals, NULL);
  tcp_pair(ends);
  SHOW(fcntl(ends[1], F_SETOWN, getpid()));
  SHOW(fcntl(ends[1], F_GETOWN) == getpid());
  SHOW(send(ends[0], "ab!", 3, MSG_OOB));
  SHOW(sigtimedwait(&signals, NULL, &patience));
  SHOW(events_of(ends[1], POLLPRI, -1));
  SHOW(recv(ends[1], data, 1, MSG_OOB)), SHOW(data[0]);
  SHOW(read(ends[1], data, 8));
  SHOW(sockatmark(ends[1]));
  SHOW(fcntl(ends[1], F_SETFL, O_ASYNC));
  SHOW(send(ends[0], "x", 1, 0));
  SHOW(sigtimedwait(&signals, NULL, &patience));

  pid_t child = fork();
  if (child == 0) _exit(sigtimedwait(&signals, NULL, &patience));
  setpgid(child, child);
  SHOW(fcntl(ends[1], F_SETOWN, -child));
  SHOW(fcntl(ends[1], F_GETOWN) == -child);
  SHOW(send(ends[0], "x", 1, 0));
  SHOW(status_of(child));
}

int main(void) {
  CASE(interruption);
  CASE(restart);
  CASE(masks);
  CASE(stopping_and_killing);
  CASE(broken_pipe);
  CASE(input_and_urgent_data);
}
