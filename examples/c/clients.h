/* What greeter.c and its port have in common: a listener, and two clients of which the first hangs up. */
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#define PORT 2000

static long check(long result, const char *call) {
  if (result >= 0) return result;
  perror(call);
  exit(1);
}

static struct sockaddr_in address_of(unsigned long host) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(PORT), .sin_addr.s_addr = htonl(host)};
  return address;
}

static int open_listener(void) {
  struct sockaddr_in address = address_of(INADDR_ANY);
  int listener = check(socket(AF_INET, SOCK_STREAM, 0), "socket");
  check(bind(listener, (struct sockaddr *)&address, sizeof address), "bind");
  check(listen(listener, 4), "listen");
  return listener;
}

static int open_client(void) {
  struct sockaddr_in address = address_of(INADDR_LOOPBACK);
  int client = check(socket(AF_INET, SOCK_STREAM, 0), "socket");
  check(connect(client, (struct sockaddr *)&address, sizeof address), "connect");
  return client;
}

/* The server gets a reset, as when a browser's tab is closed. */
static void hang_up(int client) {
  struct linger at_once = {.l_onoff = 1, .l_linger = 0};
  check(setsockopt(client, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once), "setsockopt");
  close(client);
}

static void print_greeting(int client) {
  char greeting[16];
  int length = check(read(client, greeting, sizeof greeting), "read");
  printf("greeted: %.*s\n", length, greeting);
}
