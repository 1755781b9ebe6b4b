/* A test suite with two porting bugs, which prints TAP and, given a file name, JUnit XML. Its output holds the time. */
#include <arpa/inet.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

static int accepted_socket_blocks(void) {
  struct sockaddr_in name = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  socklen_t size = sizeof name;
  int listener = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0);
  if (bind(listener, (void *)&name, size) || listen(listener, 1) || getsockname(listener, (void *)&name, &size)) abort();
  fcntl(listener, F_SETFL, O_NONBLOCK);
  if (connect(client, (void *)&name, size)) abort();
  int accepted;
  while ((accepted = accept(listener, NULL, NULL)) < 0) continue;
  return !(fcntl(accepted, F_GETFL) & O_NONBLOCK);
}

static int buffer_is_doubled(void) {
  int fd = socket(AF_INET, SOCK_DGRAM, 0), bytes = 20000;
  socklen_t size = sizeof bytes;
  setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, size);
  getsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, &size);
  return bytes == 40000;
}

static int socket_opens(void) {
  return socket(AF_INET, SOCK_STREAM, 0) >= 0;
}

int main(int count, char **words) {
  struct {
    const char *name;
    int (*passes)(void), is_for_linux;
  } tests[] = {{"opens", socket_opens, 0},
               {"blocks", accepted_socket_blocks, 0},
               {"doubles", buffer_is_doubled, 0},
               {"blocks too", accepted_socket_blocks, 0},
               {"doubles on Linux", buffer_is_doubled, 1}};
  FILE *xml = count > 1 ? fopen(words[1], "w") : NULL;
  struct timespec now;
  int failures = 0;
  clock_gettime(CLOCK_MONOTONIC, &now);
  printf("started at %ld\n", now.tv_nsec);
  if (xml) fprintf(xml, "<testsuite time='%ld'>", now.tv_nsec);
  else puts("1..5");
  for (int i = 0; i < 5; i++) {
    int skips = tests[i].is_for_linux && strncmp(getenv("POLYSOCK_PLATFORM"), "linux", 5);
    int fails = !skips && !tests[i].passes();
    failures += fails;
    if (xml) fprintf(xml, "<testcase name='%s'>%s</testcase>", tests[i].name, fails ? "<failure/>" : skips ? "<skipped/>" : "");
    else printf("%sok %d - %s%s\n", fails ? "not " : "", i + 1, tests[i].name, skips ? " # SKIP" : "");
  }
  if (xml) fputs("</testsuite>", xml);
  return failures > 0;
}
