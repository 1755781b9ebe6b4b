/* Work whose cost under `polysock run` must not depend on a size. Usage: work NAME SIZE. Each prints one figure. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { MIB = 1 << 20, PATTERN = 251 };
static char piece[MIB + PATTERN];

static void require(int holds) {
  if (!holds) abort();
}

static double seconds(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void tcp_pair(int ends[2]) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  socklen_t length = sizeof address;
  int listener = socket(AF_INET, SOCK_STREAM, 0);
  ends[0] = socket(AF_INET, SOCK_STREAM, 0);
  require(!bind(listener, (void *)&address, length) && !listen(listener, 1));
  require(!getsockname(listener, (void *)&address, &length) && !connect(ends[0], (void *)&address, length));
  ends[1] = accept(listener, NULL, NULL);
}

static char *patterned(char *bytes, long size) {
  for (long i = 0; i < size; i++) bytes[i] = i % PATTERN;
  return bytes;
}

static void write_all(int fd, const char *data, long size) {
  for (long count; size > 0; data += count, size -= count) require((count = write(fd, data, size)) > 0);
}

/* A child reads so many bytes, and checks them. */
static void start_reader(int fd, long size) {
  static char got[MIB];
  if (fork() != 0) return;
  for (long done = 0, count; done < size; done += count) {
    require((count = read(fd, got, sizeof got)) > 0 && !memcmp(got, piece + done % PATTERN, count));
  }
  _exit(0);
}

static void await_children(void) {
  for (int status; wait(&status) > 0;) require(status == 0);
}

/* MB a second from one socket to another: through a pipe, as Go's io.Copy does, or through memory. */
static double relay(long size, int splices, long piece_size) {
  static char buffer[MIB];
  int in[2], out[2], through[2];
  tcp_pair(in), tcp_pair(out);
  require(!pipe(through) && fcntl(through[1], F_SETPIPE_SZ, MIB) > 0);
  start_reader(out[1], size);
  if (fork() == 0) {
    for (long done = 0; done < size; done += MIB) write_all(in[0], piece + done % PATTERN, MIB);
    _exit(0);
  }
  double start = seconds();
  for (long done = 0, count; done < size; done += count) {
    count = splices ? splice(in[1], NULL, through[1], NULL, piece_size, 0) : recv(in[1], buffer, piece_size, 0);
    require(count > 0);
    for (long left = count, moved; left > 0; left -= moved) {
      moved = splices ? splice(through[0], NULL, out[0], NULL, left, 0) : send(out[0], buffer + count - left, left, 0);
      require(moved > 0);
    }
  }
  await_children();
  return size / 1e6 / (seconds() - start);
}

static void nothing(int number) {
  (void)number;
}

/* Milliseconds for each MiB of one write, which a timer cuts short every 10 ms. */
static double large_write(long size) {
  int ends[2];
  require(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
  start_reader(ends[1], size);
  /* After the fork, or the kernel copies each shared page as it is read, at a price that the hypervisor sets. */
  char *data = patterned(malloc(size), size);
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = nothing, .sa_flags = SA_RESTART}, NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 10000}, {0, 10000}}, NULL);
  double start = seconds();
  write_all(ends[0], data, size);
  await_children();
  return 1e3 * (seconds() - start) * MIB / size;
}

/* Microseconds for each of so many signals to a handler. */
static double signals(long count) {
  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = nothing}, NULL);
  double start = seconds();
  for (long i = 0; i < count; i++) raise(SIGUSR1);
  return 1e6 * (seconds() - start) / count;
}

/* Microseconds to start each of so many processes, and see it end. */
static double processes(long count) {
  double start = seconds();
  for (long i = 0; i < count; i++) {
    if (fork() == 0) _exit(0);
    await_children();
  }
  return 1e6 * (seconds() - start) / count;
}

static long status_field(long pid, const char *format) {
  char line[256];
  long value = 0;
  snprintf(line, sizeof line, "/proc/%ld/status", pid);
  FILE *file = fopen(line, "r");
  while (fgets(line, sizeof line, file) && sscanf(line, format, &value) != 1) continue;
  return value;
}

/* The most MiB that the supervisor, which is the keeper's parent, has held. */
static double memory_for_large_write(long size) {
  large_write(size);
  return status_field(status_field(getppid(), "PPid: %ld"), "VmHWM: %ld") / 1024.0;
}

/* Microseconds for a send of 8 bytes, and their receive into a buffer of this size. */
static double small_receive(long size) {
  enum { ROUNDS = 20000 };
  char *buffer = malloc(size);
  int ends[2];
  require(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
  double start = seconds();
  for (long round = 0; round < ROUNDS; round++) {
    require(send(ends[0], &round, 8, 0) == 8 && recv(ends[1], buffer, size, 0) == 8 && !memcmp(buffer, &round, 8));
  }
  return 1e6 * (seconds() - start) / ROUNDS;
}

/* Microseconds to make and use one more of so many epoll instances. */
static double epoll_instances(long count) {
  int udp = socket(AF_INET, SOCK_DGRAM, 0);
  double start = seconds();
  for (int i = 0; i < count; i++) {
    struct epoll_event event = {EPOLLOUT, {.fd = i}};
    int epoll = epoll_create1(0);
    require(!epoll_ctl(epoll, EPOLL_CTL_ADD, udp, &event) && epoll_wait(epoll, &event, 1, 0) == 1 && event.data.fd == i);
  }
  return 1e6 * (seconds() - start) / count;
}

/* Microseconds for each of so many connections, which carry five requests and their answers. */
static double requests(long count) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(8080), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  int listener = socket(AF_INET, SOCK_STREAM, 0), epoll = epoll_create1(0);
  char got[128];
  require(!bind(listener, (void *)&address, sizeof address) && !listen(listener, 1));
  double start = seconds();
  for (long done = 0; done < count; done++) {
    struct epoll_event event = {EPOLLIN, {.fd = 0}};
    int client = socket(AF_INET, SOCK_STREAM, 0);
    require(!connect(client, (void *)&address, sizeof address));
    int server = accept(listener, NULL, NULL);
    require(!epoll_ctl(epoll, EPOLL_CTL_ADD, server, &event));
    for (int round = 0; round < 5; round++) {
      require(write(client, piece, 64) == 64 && epoll_wait(epoll, &event, 1, -1) == 1 && read(server, got, sizeof got) == 64);
      require(write(server, got, 64) == 64 && read(client, got, sizeof got) == 64 && !memcmp(got, piece, 64));
    }
    /* A reset leaves no TIME_WAIT, which would hold memory for a minute with or without the comparison. */
    setsockopt(client, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
    close(client), close(server);
  }
  return 1e6 * (seconds() - start) / count;
}

int main(int argc, char **argv) {
  require(argc == 3);
  const char *name = argv[1];
  long size = atol(argv[2]);
  patterned(piece, sizeof piece);
  if (!strcmp(name, "splice") || !strcmp(name, "copy")) printf("%f\n", relay(size, name[0] == 's', MIB));
  else if (!strcmp(name, "splice-small") || !strcmp(name, "copy-small")) printf("%f\n", relay(size, name[0] == 's', 4096));
  else if (!strcmp(name, "signals")) printf("%f\n", signals(size));
  else if (!strcmp(name, "processes")) printf("%f\n", processes(size));
  else if (!strcmp(name, "write")) printf("%f\n", large_write(size));
  else if (!strcmp(name, "memory")) printf("%f\n", memory_for_large_write(size));
  else if (!strcmp(name, "receive")) printf("%f\n", small_receive(size));
  else if (!strcmp(name, "epoll")) printf("%f\n", epoll_instances(size));
  else if (!strcmp(name, "requests")) printf("%f\n", requests(size));
  else return 2;
}
