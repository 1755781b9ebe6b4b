/* greeter.c, ported: it waits with what the platform has, and no client can end it with SIGPIPE. */
#include <signal.h>

#include "clients.h"

#if defined __linux__
#include <sys/epoll.h>

static int open_loop(int listener) {
  int loop = check(epoll_create(1), "epoll_create");
  check(epoll_ctl(loop, EPOLL_CTL_ADD, listener, &(struct epoll_event){.events = EPOLLIN}), "epoll_ctl");
  return loop;
}

static void await_event(int loop) {
  struct epoll_event event;
  check(epoll_wait(loop, &event, 1, -1), "epoll_wait");
}

#elif defined __APPLE__ || defined __FreeBSD__
#include <sys/event.h>

static int open_loop(int listener) {
  struct kevent change;
  int loop = check(kqueue(), "kqueue");
  EV_SET(&change, listener, EVFILT_READ, EV_ADD, 0, 0, NULL);
  check(kevent(loop, &change, 1, NULL, 0, NULL), "kevent");
  return loop;
}

static void await_event(int loop) {
  struct kevent event;
  check(kevent(loop, NULL, 0, &event, 1, NULL), "kevent");
}

#else
#include <sys/select.h>

static int open_loop(int listener) {
  return listener;
}

static void await_event(int listener) {
  fd_set readable;
  FD_ZERO(&readable);
  FD_SET(listener, &readable);
  check(select(listener + 1, &readable, NULL, NULL, NULL), "select");
}
#endif

static int await_client(int loop, int listener) {
  await_event(loop);
  int connection = check(accept(listener, NULL, NULL), "accept");
#ifdef SO_NOSIGPIPE
  int on = 1;
  check(setsockopt(connection, SOL_SOCKET, SO_NOSIGPIPE, &on, sizeof on), "setsockopt");
#else
  signal(SIGPIPE, SIG_IGN);
#endif
  return connection;
}

static void greet(int connection) {
  if (write(connection, "hello", 5) < 0 && errno != ECONNRESET && errno != EPIPE) check(-1, "write");
  close(connection);
}

int main(void) {
  int listener = open_listener();
  int loop = open_loop(listener);

  int impatient = open_client();
  int connection = await_client(loop, listener);
  hang_up(impatient);
  greet(connection);

  int patient = open_client();
  greet(await_client(loop, listener));
  print_greeting(patient);
  return 0;
}
