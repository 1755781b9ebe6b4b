/* One porting mistake for each argument. The tests look for the lines that are marked. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

static struct sockaddr_in loopback(void) {
  struct sockaddr_in name = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  return name;
}

static int bound(int type, struct sockaddr_in *name) {
  socklen_t size = sizeof *name;
  int fd = socket(AF_INET, type, 0);
  if (bind(fd, (struct sockaddr *)name, size) < 0) return -1;
  getsockname(fd, (struct sockaddr *)name, &size);
  return fd;
}

static int fallback(void) {
  struct sockaddr_in name = loopback();
  int listener = bound(SOCK_STREAM, &name), asked[] = {SOCK_NONBLOCK, SOCK_CLOEXEC};
  if (listener < 0) return 1;
  listen(listener, 2);
  for (int round = 0; round < 2; round++) {
    connect(socket(AF_INET, SOCK_STREAM, 0), (struct sockaddr *)&name, sizeof name);
    fcntl(listener, F_SETFL, round ? O_NONBLOCK : 0);
    int fd = accept4(listener, NULL, NULL, asked[round]);
    int flags = fcntl(fd, F_GETFL); /* flags */
    printf("%d %d\n", (flags & O_NONBLOCK) != 0, fcntl(fd, F_GETFD));
  }
  return 0;
}

static int path(void) {
  for (size_t length = 103; length <= 106; length += 3) {
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    memset(name.sun_path, 'p', length);
    printf("%d\n", bind(socket(AF_UNIX, SOCK_STREAM, 0), (struct sockaddr *)&name, sizeof name));
  }
  return 0;
}

static int options(void) {
  struct sockaddr_in name = loopback();
  int fd = socket(AF_INET, SOCK_DGRAM, 0), on = 1;
  char byte = 4;
  struct iovec vector = {&byte, 1};
  struct msghdr message = {.msg_iov = &vector, .msg_iovlen = 1};
  printf("%d ", setsockopt(fd, IPPROTO_IP, IP_MULTICAST_TTL, &on, sizeof on));
  printf("%d ", setsockopt(fd, IPPROTO_IP, IP_MULTICAST_TTL, &byte, 1));
  printf("%d ", setsockopt(fd, IPPROTO_IP, IP_RECVERR, &on, sizeof on));
  name.sin_port = htons(9);
  sendto(fd, &byte, 1, 0, (struct sockaddr *)&name, sizeof name);
  printf("%zd\n", recvmsg(fd, &message, MSG_ERRQUEUE | MSG_DONTWAIT));
  return 0;
}

/* Two children learn the size of a buffer, which asks for nothing, but the second cannot live with the answer. */
static int sizes(void) {
  for (int option = SO_SNDBUF; option <= SO_RCVBUF; option++) {
    int size;
    socklen_t length = sizeof size;
    if (fork() == 0) {
      getsockopt(socket(AF_INET, SOCK_DGRAM, 0), SOL_SOCKET, option, &size, &length);
      _exit(option == SO_RCVBUF);
    }
    wait(NULL);
  }
  return 0;
}

/* Nobody reads, so this ends only where the buffer holds it all. */
static int stuck(void) {
  static char data[100000];
  int pair[2];
  socketpair(AF_UNIX, SOCK_STREAM, 0, pair);
  pid_t child = fork();
  if (child == 0) _exit(write(pair[0], data, sizeof data) < 0); /* write */
  sleep(1);
  kill(child, SIGKILL);
  wait(NULL);
  return 0;
}

/* No buffer holds all this, and the send must not wait for the reader. */
static int impatient(void) {
  static char data[1 << 20];
  int pair[2];
  socketpair(AF_UNIX, SOCK_STREAM, 0, pair);
  if (fork() == 0) {
    close(pair[0]);
    while (read(pair[1], data, sizeof data) > 0) continue;
    _exit(0);
  }
  return send(pair[0], data, sizeof data, MSG_DONTWAIT) < 0;
}

/* Each request is two writes, so its second waits for the acknowledgment of the first. */
static int chatty(void) {
  struct sockaddr_in name = loopback();
  int listener = bound(SOCK_STREAM, &name), client = socket(AF_INET, SOCK_STREAM, 0);
  char bytes[2];
  listen(listener, 1);
  connect(client, (struct sockaddr *)&name, sizeof name);
  int server = accept(listener, NULL, NULL);
  for (int round = 0; round < 16; round++) {
    if (write(client, "a", 1) + write(client, "b", 1) != 2 || recv(server, bytes, 2, MSG_WAITALL) != 2) return 1;
  }
  return 0;
}

int main(int count, char **words) {
  struct addrinfo *found;
  const char *mode = count > 1 ? words[1] : "";
  if (!strcmp(mode, "fallback")) return fallback();
  if (!strcmp(mode, "path")) return path();
  if (!strcmp(mode, "options")) return options();
  if (!strcmp(mode, "sizes")) return sizes();
  if (!strcmp(mode, "stuck")) return stuck();
  if (!strcmp(mode, "impatient")) return impatient();
  if (!strcmp(mode, "chatty")) return chatty();
  return getaddrinfo(NULL, "80", NULL, &found);
}
