/* Bad pointers and lengths. */
#include "observe.h"
#include <sys/sendfile.h>

static int ends[2];
static char data[64];
static struct sockaddr_in address;
static socklen_t length = sizeof address;

/* The C library would look at some of these pointers itself. */
#define CALL(name, ...) SHOW(syscall(SYS_##name, __VA_ARGS__))

static void unreadable(void *bad) {
  int udp = bound(SOCK_DGRAM, &address), epoll = epoll_create1(0), file = open("/proc/self/exe", O_RDONLY);
  struct iovec good = {data, 1}, vector = {bad, 8};
  tcp_pair(ends);
  CALL(write, ends[0], bad, 8);
  CALL(writev, ends[0], bad, 1);
  CALL(writev, ends[0], &vector, 1);
  CALL(sendto, udp, bad, 8, 0, &address, length);
  CALL(sendto, udp, data, 8, 0, bad, length);
  CALL(sendmsg, udp, bad, 0);
  CALL(sendmsg, udp, &(struct msghdr){bad, length, &good, 1}, 0);
  CALL(sendmsg, udp, &(struct msghdr){&address, length, bad, 1}, 0);
  CALL(sendmsg, udp, &(struct msghdr){&address, length, &good, 1, bad, 32}, 0);
  CALL(sendmmsg, udp, bad, 2, 0);
  CALL(recvmsg, udp, bad, 0);
  CALL(recvmmsg, udp, bad, 2, 0, NULL);
  CALL(sendfile, ends[0], file, bad, 1);
  CALL(bind, udp, bad, length);
  CALL(connect, udp, bad, length);
  CALL(setsockopt, udp, SOL_SOCKET, SO_REUSEADDR, bad, 4);
  CALL(getsockopt, udp, SOL_SOCKET, SO_TYPE, data, bad);
  CALL(getsockname, udp, data, bad);
  CALL(ioctl, udp, FIONBIO, bad);
  CALL(fcntl, udp, F_SETOWN_EX, bad);
  CALL(poll, bad, 1, 0);
  CALL(ppoll, &(struct pollfd){udp, POLLIN}, 1, bad, NULL, 8);
  CALL(select, 8, bad, NULL, NULL, NULL);
  CALL(epoll_ctl, epoll, EPOLL_CTL_ADD, udp, bad);
  CALL(epoll_pwait, epoll, data, 1, 0, bad, 8);
  for (int fd = 3; fd < 20; fd++) close(fd);
}

static void unwritable(void *bad) {
  int udp = bound(SOCK_DGRAM, &address), epoll = epoll_create1(0);
  tcp_pair(ends);
  CALL(read, ends[1], bad, 0);
  CALL(recvfrom, ends[1], bad, 8, MSG_DONTWAIT, NULL, NULL);
  send(ends[0], "kept", 4, 0);
  CALL(read, ends[1], bad, 8);
  CALL(readv, ends[1], &(struct iovec){bad, 8}, 1);
  CALL(recvmsg, ends[1], &(struct msghdr){NULL, 0, &(struct iovec){bad, 8}, 1}, 0);
  CALL(read, ends[1], data, 8);
  sendto(udp, "lost", 4, 0, (void *)&address, length);
  CALL(read, udp, bad, 8);
  CALL(recvfrom, udp, data, 8, MSG_DONTWAIT, NULL, NULL);
  CALL(getpeername, ends[0], bad, &length);
  CALL(getsockopt, udp, SOL_SOCKET, SO_TYPE, bad, &(socklen_t){4});
  CALL(ioctl, udp, FIONREAD, bad);
  CALL(socketpair, AF_UNIX, SOCK_STREAM, 0, bad);
  epoll_ctl(epoll, EPOLL_CTL_ADD, udp, &(struct epoll_event){EPOLLOUT});
  CALL(epoll_wait, epoll, bad, 1, 0);
  int listener = bound(SOCK_STREAM, &address);
  dial(&address);
  CALL(accept, listener, bad, &length);
  SHOW(dup(0));
  for (int fd = 3; fd < 20; fd++) close(fd);
}

static void lengths(void) {
  int udp = bound(SOCK_DGRAM, &address);
  tcp_pair(ends);
  CALL(bind, udp, &address, -1);
  CALL(bind, udp, &address, 129);
  CALL(connect, udp, &address, 0);
  CALL(getsockname, udp, data, &(int){-1});
  CALL(setsockopt, udp, SOL_SOCKET, SO_REUSEADDR, data, -1);
  CALL(writev, ends[0], &(struct iovec){data, -1L}, 1);
  CALL(write, ends[0], data, -1L);
  CALL(sendto, udp, data, 1L << 30, 0, &address, length);
  CALL(sendmsg, udp, &(struct msghdr){&address, length, &(struct iovec){data, 1}, 1L << 40}, 0);
  CALL(poll, data, 0x7fffffff, 0);
  CALL(socket, AF_INET, 77, 0);
  CALL(socket, 200, SOCK_STREAM, 0);
  /* Only the bytes that arrive need room. */
  send(ends[0], "abc", 3, 0);
  CALL(recvfrom, ends[1], data, 1L << 30, 0, NULL, NULL);
}

/* A stream that meets a bad page halfway has moved what it says, and loses nothing. */
static void halfway(void) {
  enum { GOOD = 16 << 20 };
  char *memory = mmap(NULL, 2 * GOOD, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  long sent = 0, received = 0;
  mprotect(memory + GOOD, GOOD, PROT_NONE);
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends)) abort();
  if (fork() == 0) {
    close(ends[0]);
    for (long count; (count = read(ends[1], memory, GOOD)) > 0;) received += count;
    _exit(write(ends[1], &received, sizeof received) < 0);
  }
  SHOW((sent = write(ends[0], memory, 2 * GOOD)) > GOOD / 2 && sent <= GOOD);
  shutdown(ends[0], SHUT_WR);
  SHOW(read(ends[0], &received, sizeof received) > 0 && received == sent);
}

int main(void) {
  char *pages = mmap(NULL, 8192, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(pages + 4096, 4096, PROT_NONE);
  unreadable((void *)8);
  unreadable(pages + 4096);
  unwritable((void *)8);
  unwritable(pages);
  CASE(lengths);
  CASE(halfway);
}
