/* Loses 77 bytes, while a second thread waits on a socket. */
#include "observe.h"

static int ends[2];
static void *volatile lost;

static void *wait_for_data(void *unused) {
  return recv(ends[1], &(char){0}, 1, 0) ? unused : NULL;
}

static void *lose(void *unused) {
  lost = malloc(77);
  return lost = unused;
}

int main(void) {
  tcp_pair(ends);
  start(wait_for_data);
  pthread_join(start(lose), NULL);
  usleep(100000);
}
