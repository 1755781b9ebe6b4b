/* An accept filter holds a connection back until its request is whole, as accf_http(9) says. */
#include "report.h"

static int listener;

static void look(const char *label) {
  tell(label, poll(&(struct pollfd){listener, POLLIN, 0}, 1, 0));
}

int main(void) {
  struct sockaddr_in address;
  struct accept_filter_arg filter = {"httpready", ""};
  int client = socket(AF_INET, SOCK_STREAM, 0);
  listener = listen_anywhere(&address);
  say("filter", setsockopt(listener, SOL_SOCKET, SO_ACCEPTFILTER, &filter, sizeof filter));
  connect(client, (struct sockaddr *)&address, sizeof address);
  look("connected");
  write(client, "GET / HTTP/1.0\r\n", 16);
  look("first line");
  write(client, "\r\n", 2);
  tell("whole request", poll(&(struct pollfd){listener, POLLIN, 0}, 1, 10000));
  return 0;
}
