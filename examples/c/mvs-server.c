/*
 * A server for the MVS socket library, with two clients to try it.
 *
 * SOCK_ASSOC is UDP on which a server listens and accepts. The main task passes each association to a subtask, which
 * is a thread here, and learns from an ECB when to stop.
 */
#include <socket.h>
#include <uio.h>
#include <inet.h>
#include <errno.h>

#include <ctype.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A server's port must be below 4096. */
#define PORT 2000
#define POSTED 0x40000000

static unsigned long stop_ecb;

static int check(int result, const char *call) {
  if (result >= 0) return result;
  perror(call);
  exit(1);
}

static struct sockaddr_in address_of(unsigned long host) {
  struct sockaddr_in address;
  memset(&address, 0, sizeof address);
  address.sin_family = AF_INET;
  address.sin_port = htons(PORT);
  address.sin_addr.s_addr = htonl(host);
  return address;
}

static void *subtask(void *token) {
  char text[64];
  int s = check(openold((unsigned long)token), "openold");
  int length = check(recv(s, text, sizeof text, 0), "recv");
  for (int at = 0; at < length; at++) text[at] = toupper(text[at]);
  check(send(s, text, length, 0), "send");
  close(s);
  return NULL;
}

static void *clients(void *unused) {
  static const char *const words[] = {"hello", "again"};
  struct sockaddr_in server = address_of(INADDR_LOOPBACK);
  for (int turn = 0; turn < 2; turn++) {
    char reply[64];
    int s = check(socket(AF_INET, SOCK_ASSOC, 0), "socket");
    check(connect(s, (struct sockaddr *)&server, sizeof server), "connect");
    check(send(s, words[turn], strlen(words[turn]), 0), "send");
    int length = check(recv(s, reply, sizeof reply, 0), "recv");
    printf("%s: %.*s\n", words[turn], length, reply);
    close(s);
  }
  __atomic_store_n(&stop_ecb, POSTED, __ATOMIC_RELEASE);
  return unused;
}

int main(void) {
  struct sockaddr_in address = address_of(INADDR_ANY);
  unsigned long *ecbs[] = {&stop_ecb};
  pthread_t task;
  int listener = check(socket(AF_INET, SOCK_ASSOC, 0), "socket");
  check(bind(listener, (struct sockaddr *)&address, sizeof address), "bind");
  check(listen(listener, 4), "listen");
  pthread_create(&task, NULL, clients, NULL);

  for (;;) {
    fd_set readable;
    int length = sizeof address;
    FD_ZERO(&readable);
    FD_SET(listener, &readable);
    check(mvsselect(listener + 1, &readable, NULL, NULL, NULL, 1, ecbs), "mvsselect");
    if (!FD_ISSET(listener, &readable)) return 0;

    int s = check(accept(listener, (struct sockaddr *)&address, &length), "accept");
    pthread_create(&task, NULL, subtask, (void *)closepass(s));
    pthread_detach(task);
    close(s); /* It returns once the subtask has called openold. */
  }
}
