/*
 * A server that works on Linux and fails on FreeBSD, with a client to try it.
 *
 * Its listening socket is non-blocking, as is usual with poll. It expects the socket that accept returns to block,
 * and on Linux that one does. On FreeBSD it inherits O_NONBLOCK, so the first read finds nothing and fails.
 */
#include <arpa/inet.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

static long check(long result, const char *call) {
  if (result >= 0) return result;
  perror(call);
  exit(1);
}

static void serve(int listener) {
  char line[64];
  check(poll(&(struct pollfd){.fd = listener, .events = POLLIN}, 1, -1), "poll");
  int connection = check(accept(listener, NULL, NULL), "accept");
  long length = check(read(connection, line, sizeof line), "read");
  check(write(connection, line, length), "write");
}

static void ask(const struct sockaddr_in *server) {
  char reply[64];
  int connection = check(socket(AF_INET, SOCK_STREAM, 0), "socket");
  check(connect(connection, (const struct sockaddr *)server, sizeof *server), "connect");
  poll(NULL, 0, 300); /* Someone is typing. */
  check(write(connection, "hello", 5), "write");
  int length = check(read(connection, reply, sizeof reply), "read");
  printf("echoed: %.*s\n", length, reply);
}

int main(void) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  socklen_t length = sizeof address;
  int listener = check(socket(AF_INET, SOCK_STREAM, 0), "socket");
  check(bind(listener, (struct sockaddr *)&address, length), "bind");
  check(getsockname(listener, (struct sockaddr *)&address, &length), "getsockname");
  check(listen(listener, 8), "listen");
  check(fcntl(listener, F_SETFL, O_NONBLOCK), "fcntl");

  if (check(fork(), "fork") == 0) {
    ask(&address);
  } else {
    serve(listener);
    wait(NULL);
  }
  return 0;
}
