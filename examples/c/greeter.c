/*
 * A server that works on Linux and dies on macOS.
 *
 * Its first client hangs up before the greeting. On Linux the write then fails with ECONNRESET, and the server carries
 * on. On macOS it raises SIGPIPE. Nor does macOS have epoll. greeter-ported.c mends both.
 */
#include <sys/epoll.h>

#include "clients.h"

static int await_client(int loop, int listener) {
  struct epoll_event event;
  check(epoll_wait(loop, &event, 1, -1), "epoll_wait");
  return check(accept(listener, NULL, NULL), "accept");
}

static void greet(int connection) {
  if (write(connection, "hello", 5) < 0 && errno != ECONNRESET) check(-1, "write");
  close(connection);
}

int main(void) {
  int listener = open_listener();
  int loop = check(epoll_create(1), "epoll_create");
  check(epoll_ctl(loop, EPOLL_CTL_ADD, listener, &(struct epoll_event){.events = EPOLLIN}), "epoll_ctl");

  int impatient = open_client();
  int connection = await_client(loop, listener);
  hang_up(impatient);
  greet(connection);

  int patient = open_client();
  greet(await_client(loop, listener));
  print_greeting(patient);
  return 0;
}
