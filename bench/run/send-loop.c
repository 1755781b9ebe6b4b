/*
 * Prints the microseconds that one small TCP send takes. The peer is drained between batches, off the clock.
 * Usage: send-loop BATCHES [check]
 */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { BATCH = 200, SIZE = 64 };

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e6 + time.tv_nsec / 1e3;
}

static int ascending(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(int argc, char **argv) {
  int batches = argc > 1 ? atoi(argv[1]) : 500;
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  socklen_t length = sizeof address;
  int listener = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0);
  if (bind(listener, (void *)&address, length) || listen(listener, 1) ||
      getsockname(listener, (void *)&address, &length) || connect(client, (void *)&address, length))
    return 1;
  int server = accept(listener, NULL, NULL);

  static char data[BATCH * SIZE], received[BATCH * SIZE];
  double *times = calloc(batches, sizeof *times);
  for (int batch = 0; batch < batches; batch++) {
    for (int i = 0; i < BATCH * SIZE; i++) data[i] = (i + batch) % 251;
    double start = now();
    for (int i = 0; i < BATCH; i++)
      if (send(client, data + i * SIZE, SIZE, 0) != SIZE) return 1;
    times[batch] = (now() - start) / BATCH;
    if (argc < 3) continue;
    if (recv(server, received, sizeof data, MSG_WAITALL) != sizeof data || memcmp(data, received, sizeof data)) return 1;
  }
  qsort(times, batches, sizeof *times, ascending);
  printf("%.2f\n", times[batches / 2]);
  return 0;
}
