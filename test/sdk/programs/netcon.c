/* One datagram between two AF_NS sockets, with the headers of NetCon's manual. */
#include <sys/types.h>
#include <sys/socket.h>
#include <sys/errno.h>
#include "ns.h"

#include <stdio.h>
#include <sys/ioctl.h>

int main(void) {
  struct sockaddr_ns name = {AF_NS}, from;
  int server = socket(AF_NS, SOCK_DGRAM, 0), client = socket(AF_NS, SOCK_DGRAM, 0), length = sizeof name, on = 1;
  char text[8];
  name.sns_port = htons(0x5000);
  if (bind(server, &name, sizeof name) || getsockname(server, &name, &length)) return perror("bind"), 1;
  if (sendto(client, "hello", 5, 0, &name, sizeof name) != 5) return perror("sendto"), 1;
  int count = recvfrom(server, text, sizeof text, 0, &from, &length);
  printf("%.*s %d %d %x\n", count, text, length, from.sns_family == AF_NS, ntohs(name.sns_addr.x_port));
  ioctl(server, FIONBIO, &on);
  printf("%d\n", recvfrom(server, text, sizeof text, 0, &from, &length) < 0 && errno == EWOULDBLOCK && errno != EAGAIN);
  return 0;
}
