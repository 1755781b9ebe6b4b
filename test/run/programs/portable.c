/* An echo over TCP in calls that every Unix has, with nothing assumed about how much one call moves. */
#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { SIZE = 1000000 };
static char sent[SIZE], received[SIZE + 1];

static void write_all(int fd, const char *data, long length) {
  for (long count; length > 0 && (count = write(fd, data, length)) > 0; length -= count) data += count;
}

static long read_all(int fd) {
  long total = 0;
  for (long count; (count = read(fd, received + total, sizeof received - total)) > 0;) total += count;
  return total;
}

int main(void) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  socklen_t length = sizeof address;
  int listener = socket(AF_INET, SOCK_STREAM, 0);
  if (bind(listener, (void *)&address, length) || listen(listener, 1)) return 1;
  getsockname(listener, (void *)&address, &length);
  if (fork() == 0) {
    int connection = accept(listener, NULL, NULL);
    write_all(connection, received, read_all(connection));
    return 0;
  }
  for (int i = 0; i < SIZE; i++) sent[i] = i % 251;
  int connection = socket(AF_INET, SOCK_STREAM, 0);
  if (connect(connection, (void *)&address, length)) return 1;
  write_all(connection, sent, SIZE);
  shutdown(connection, SHUT_WR);
  printf("%ld bytes echoed\n", read_all(connection));
  return memcmp(sent, received, SIZE) != 0;
}
