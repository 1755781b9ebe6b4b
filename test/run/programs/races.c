// Prints what a non-blocking connect to a closed port gives, and a shutdown after a reset.
#define _GNU_SOURCE
#include <errno.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static void show(int result) { printf("%s ", result == 0 ? "0" : strerrorname_np(errno)); }

int main(void) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(8080), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  show(connect(socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0), (void *)&address, sizeof address));

  int listener = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0);
  bind(listener, (void *)&address, sizeof address);
  listen(listener, 1);
  connect(client, (void *)&address, sizeof address);
  int accepted = accept(listener, NULL, NULL);
  setsockopt(accepted, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
  close(accepted);
  usleep(50000);
  show(shutdown(client, SHUT_WR));
}
