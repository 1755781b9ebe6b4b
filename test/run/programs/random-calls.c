/* Makes socket calls with random arguments. Usage: random-calls SEED COUNT */
#include "observe.h"

enum { FIRST_FD = 3, FDS = 10, EPOLL = FIRST_FD + FDS, PIPE_OUT, PIPE_IN, A_FILE, ARENA = 1 << 16 };
static char *arena;

#define ONE_OF(...) ((long[]){__VA_ARGS__})[random() % (sizeof((long[]){__VA_ARGS__}) / sizeof(long))]

static long number(void) {
  return ONE_OF(0, 1, 1, 2, 4, 6, 8, 16, 28, 41, 110, random() % 80, 1L << random() % 64, -1, 1024, 1025, ARENA);
}

static long descriptor(void) {
  return random() % 20 ? FIRST_FD + random() % FDS : ONE_OF(-1, 1000, EPOLL, PIPE_OUT, PIPE_IN, A_FILE);
}

/* Into a small part of the arena, where structures are planted; or up against its end; or bad. */
static long pointer(void) {
  return random() % 8 ? (long)arena + 64 * (random() % 32) : ONE_OF(0, 8, -4096, (long)arena + ARENA - 3);
}

/* Every address is a wildcard or the loopback's, and every path is abstract. */
static long name(void) {
  static struct sockaddr_in6 address;
  memset(&address, 0, sizeof address);
  address.sin6_family = ONE_OF(AF_INET, AF_INET, AF_INET6, AF_UNIX, AF_UNSPEC, 99);
  address.sin6_port = htons(random() % 3);
  if (address.sin6_family == AF_INET6) address.sin6_addr.s6_addr[15] = random() % 2;
  else address.sin6_flowinfo = ONE_OF(0, htonl(INADDR_LOOPBACK));
  return (long)&address;
}

static long name_length(void) {
  return ONE_OF(16, 16, 28, 28, 0, 1, 2, 3, 24, -1, 1 << 20);
}

static long vectors(void) {
  static struct iovec parts[4];
  for (int i = 0; i < 4; i++) parts[i] = (struct iovec){(void *)pointer(), number()};
  return (long)parts;
}

static long messages(void) {
  static struct mmsghdr batch[2];
  static long control[16];
  memset(control, 0, sizeof control);
  *(struct cmsghdr *)control = (struct cmsghdr){ONE_OF(20, 24, 28, 32, 36, number()), ONE_OF(0, 1, 1, 17, 41), ONE_OF(1, 1, 2, 8, 50, number())};
  control[2] = ONE_OF(descriptor() | descriptor() << 32, number());
  for (int i = 0; i < 2; i++) {
    batch[i].msg_hdr = (struct msghdr){(void *)ONE_OF(0, name()), name_length(), (void *)vectors(), random() % 5};
    batch[i].msg_hdr.msg_control = (void *)ONE_OF(0, 8, (long)control, (long)control);
    batch[i].msg_hdr.msg_controllen = ONE_OF(0, 0, 3, 24, 32, 128);
  }
  return (long)batch;
}

/* Puts a connected pair in place of two descriptors, as chance alone seldom connects any. */
static void connect_two(void) {
  struct sockaddr_storage address = {ONE_OF(AF_INET, AF_INET6)};
  socklen_t length = address.ss_family == AF_INET ? 16 : 28;
  int type = ONE_OF(SOCK_STREAM, SOCK_DGRAM), made[3];
  for (int i = 0; i < 2; i++) made[i] = socket(address.ss_family, type, 0);
  if (address.ss_family == AF_INET) ((struct sockaddr_in *)&address)->sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  else ((struct sockaddr_in6 *)&address)->sin6_addr = in6addr_loopback;
  bind(made[1], (void *)&address, length), listen(made[1], 1), getsockname(made[1], (void *)&address, &length);
  connect(made[0], (void *)&address, length);
  made[2] = type == SOCK_STREAM ? accept(made[1], NULL, NULL) : -1;
  for (int i = 0; i < 3; i++) {
    if (made[i] > A_FILE) dup2(made[i], FIRST_FD + random() % FDS), close(made[i]);
  }
}

/* Mostly what the option or request would take: a small number, or a structure that holds a group. */
static long value(void) {
  static int words[80];
  for (int i = 0; i < 80; i++) words[i] = ONE_OF(0, 0, 1, AF_INET, AF_INET6, number(), inet_addr("239.1.2.3"), 0x2ff);
  return ONE_OF((long)words, (long)words, pointer());
}

/* Signals go to this process alone, and are ones that it ignores. */
static void control_signals(long fd) {
  switch (random() % 5) {
  case 0: fcntl(fd, F_SETOWN, ONE_OF(0, getpid(), 0x7fffffff)); break;
  case 1: fcntl(fd, F_SETOWN_EX, &(struct f_owner_ex){random() % 4, ONE_OF(0, getpid(), 0x7fffffff)}); break;
  case 2: fcntl(fd, F_SETSIG, ONE_OF(0, SIGWINCH, 99)); break;
  case 3: fcntl(fd, F_SETFL, ONE_OF(O_ASYNC, random()) | O_NONBLOCK); break;
  case 4: ioctl(fd, FIOASYNC, value()); break;
  }
}

static void call(void) {
  long fd = descriptor(), flags = ONE_OF(0, 0, number(), random() & 0xffff);
  /* A call that waits takes some milliseconds, so few may. */
  ioctl(fd, FIONBIO, &(int){random() % 16});
  struct timespec moment = {0, 1000};
  struct pollfd entries[] = {{descriptor(), number()}, {descriptor(), -1}};
  long set = random() & ((1 << FDS) - 1) << FIRST_FD;
  switch (random() % 34) {
  case 0: close(fd), socket(ONE_OF(AF_INET, AF_INET6, AF_UNIX, 17, 99), ONE_OF(1, 1, 2, 3, 5), ONE_OF(0, 0, 0, 6)); break;
  case 1: close(fd), close(descriptor()), syscall(SYS_socketpair, AF_UNIX, ONE_OF(1, 2, 5), 0, pointer()); break;
  case 2: syscall(SYS_bind, fd, name(), name_length()); break;
  case 3: syscall(SYS_connect, fd, name(), name_length()); break;
  case 4: syscall(SYS_listen, fd, number()); break;
  case 5: syscall(SYS_accept4, fd, pointer(), pointer(), ONE_OF(0, SOCK_NONBLOCK, 1)); break;
  case 6: syscall(SYS_sendto, fd, pointer(), number(), flags, ONE_OF(0, name()), name_length()); break;
  case 7: syscall(SYS_recvfrom, fd, pointer(), number(), flags, pointer(), pointer()); break;
  case 8: syscall(ONE_OF(SYS_sendmsg, SYS_recvmsg), fd, messages(), flags); break;
  case 9: syscall(ONE_OF(SYS_sendmmsg, SYS_recvmmsg), fd, messages(), random() % 3, flags, ONE_OF(0, pointer())); break;
  case 10: syscall(ONE_OF(SYS_read, SYS_write), fd, pointer(), number()); break;
  case 11: syscall(ONE_OF(SYS_readv, SYS_writev, SYS_preadv2), fd, vectors(), ONE_OF(0, 2, 4, -1), -1L, 0, flags); break;
  case 12:
  case 13: syscall(SYS_setsockopt, fd, ONE_OF(0, 1, 6, 17, 41, -1), random() % 80, value(), ONE_OF(4, 4, 8, 12, 20, 136, 264, number())); break;
  case 14: syscall(SYS_getsockopt, fd, ONE_OF(0, 1, 6, 17, 41, -1), random() % 110, value(), pointer()); break;
  case 15: syscall(ONE_OF(SYS_getsockname, SYS_getpeername), fd, pointer(), pointer()); break;
  case 16: syscall(SYS_ioctl, fd, ONE_OF(FIONREAD, FIONBIO, TIOCOUTQ, 0x8903, 0x8905, 0x8906, 0x894b), pointer()); break;
  case 17: syscall(SYS_fcntl, fd, ONE_OF(F_GETFL, F_GETOWN, F_GETOWN_EX), pointer()); break;
  case 18: syscall(SYS_shutdown, fd, random() % 5); break;
  case 19: syscall(SYS_ppoll, entries, 2, ONE_OF((long)&moment, 8), 0, 8); break;
  case 20: syscall(SYS_pselect6, number(), (long[1024]){set}, (long[1024]){set}, 0, &moment, 0); break;
  case 21: syscall(SYS_epoll_ctl, EPOLL, random() % 5, fd, pointer()); break;
  case 22: syscall(SYS_epoll_wait, EPOLL, pointer(), number(), 0); break;
  case 23: syscall(SYS_splice, fd, ONE_OF(0, pointer()), descriptor(), 0, number(), flags); break;
  case 24: syscall(SYS_splice, fd, 0, PIPE_IN, 0, number(), random() % 16); break;
  case 25: syscall(SYS_splice, PIPE_OUT, 0, fd, 0, number(), random() % 16); break;
  case 26: syscall(SYS_sendfile, ONE_OF(fd, fd, PIPE_IN), ONE_OF(A_FILE, descriptor()), ONE_OF(0, pointer()), number()); break;
  case 27: syscall(SYS_ioctl, fd, ONE_OF(0x8903, 0x80108903, 0x40088903) + random() % 6 + ONE_OF(0, 0x48), value()); break;
  case 28: syscall(SYS_pwritev2, fd, vectors(), random() % 5, ONE_OF(-1, -1, 0), 0, ONE_OF(0, number())); break;
  case 29: syscall(SYS_fgetxattr, fd, ONE_OF((long)"system.sockprotoname", pointer()), pointer(), number()); break;
  case 30: syscall(SYS_io_submit, 0, number(), pointer()); break;
  case 31: syscall(SYS_epoll_pwait2, EPOLL, pointer(), number(), ONE_OF((long)&moment, 8), ONE_OF(0, pointer()), 8); break;
  case 32: control_signals(fd); break;
  case 33: connect_two(); break;
  }
}

static void nothing(int number) {
  (void)number;
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  srandom(atoi(argv[1]));
  arena = mmap(NULL, 2 * ARENA, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(arena + ARENA, ARENA, PROT_NONE);
  int pipe_ends[2];
  if (pipe2(pipe_ends, O_NONBLOCK)) abort();
  dup2(pipe_ends[0], PIPE_OUT), dup2(pipe_ends[1], PIPE_IN);
  dup2(epoll_create1(0), EPOLL), dup2(open(argv[0], O_RDONLY), A_FILE);
  /* A group of its own, for F_OWNER_PGRP. */
  setpgid(0, 0);
  handle(SIGPIPE, SIG_IGN, 0), handle(SIGIO, SIG_IGN, 0);
  /* It ends any call that waits. */
  handle(SIGALRM, nothing, 0);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 2000}, {0, 2000}}, NULL);
  for (int left = atoi(argv[2]); left > 0; left--) {
    for (int slot = 0; slot < 32; slot++) *(long *)(arena + 64 * slot) = number();
    call();
  }
  setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
  handle(SIGALRM, SIG_IGN, 0);
  puts("survived");
}
