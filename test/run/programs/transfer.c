/* Moving data, and the settings of a socket. */
#include "observe.h"
#include <linux/netlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/sendfile.h>

enum { BIG = 12 << 20 };
static int ends[2];
static char data[64];
static unsigned char pattern[BIG], received[BIG];

static void vectors(void) {
  char first[2], second[8];
  tcp_pair(ends);
  struct iovec out[] = {{"ab", 2}, {NULL, 0}, {"cdefg", 5}}, in[] = {{first, 2}, {NULL, 0}, {second, 8}};
  SHOW(writev(ends[0], out, 3));
  SHOW(readv(ends[1], in, 3));
  SHOW(memcmp(first, "ab", 2) || memcmp(second, "cdefg", 5));
  SHOW(pwritev2(ends[0], out, 3, -1, 0));
  SHOW(preadv2(ends[1], in, 3, -1, 0));
  SHOW(preadv2(ends[1], in, 3, -1, RWF_NOWAIT));
  SHOW(preadv2(ends[1], in, 3, 0, 0));
  SHOW(pread(ends[1], data, 1, 0));
  SHOW(lseek(ends[1], 0, SEEK_SET));
  SHOW(writev(ends[0], out, 0));
  SHOW(syscall(SYS_writev, ends[0], out, 1025));
  SHOW(syscall(SYS_readv, ends[0], in, -1));
  SHOW(read(ends[1], data, 0));
  close(ends[0]), close(ends[1]);
}

static void *drain(void *unused) {
  return (void *)recv(ends[1], received, BIG, MSG_WAITALL) + (long)unused;
}

static void check_drained(pthread_t reader) {
  void *count;
  pthread_join(reader, &count);
  SHOW(count);
  SHOW(memcmp(pattern, received, BIG));
  memset(received, 0, BIG);
}

/* After a quick transfer the real kernel's buffers may have grown to hold all of BIG. */
static void renew_ends(void) {
  close(ends[0]), close(ends[1]);
  tcp_pair(ends);
}

static void one_send_larger_than_the_buffers(void) {
  tcp_pair(ends);
  pthread_t reader = start(drain);
  SHOW(write(ends[0], pattern, BIG));
  check_drained(reader);
  renew_ends();
  long sent = send(ends[0], pattern, BIG, MSG_DONTWAIT);
  SHOW(sent > 0 && sent < BIG);
  reader = start(drain);
  SHOW(sent + send(ends[0], pattern + sent, BIG - sent, 0));
  check_drained(reader);
  close(ends[0]), close(ends[1]);
}

static void files_are_sent(void) {
  int file = open("sent", O_RDWR | O_CREAT | O_TRUNC, 0600), pipe_ends[2];
  off_t offset = 0;
  tcp_pair(ends);
  SHOW(write(file, pattern, BIG));
  pthread_t reader = start(drain);
  SHOW(sendfile(ends[0], file, &offset, 1000));
  SHOW(offset);
  SHOW(lseek(file, 1000, SEEK_SET));
  SHOW(sendfile(ends[0], file, NULL, 2L * BIG));
  SHOW(lseek(file, 0, SEEK_CUR));
  check_drained(reader);
  SHOW(sendfile(ends[0], file, NULL, 10));
  SHOW(sendfile(ends[0], 999, NULL, 10));
  SHOW(sendfile(ends[0], ends[1], NULL, 10));
  SHOW(pipe(pipe_ends));
  SHOW(sendfile(ends[0], pipe_ends[0], NULL, 10));
  renew_ends();
  fcntl(ends[0], F_SETFL, O_NONBLOCK);
  offset = 0;
  long sent = sendfile(ends[0], file, &offset, BIG);
  SHOW(sent > 0 && sent < BIG && offset == sent);
  close(ends[0]), close(ends[1]), close(file), close(pipe_ends[0]), close(pipe_ends[1]);
}

static void pipes_are_spliced(void) {
  int pipe_ends[2];
  tcp_pair(ends);
  SHOW(pipe(pipe_ends));
  SHOW(splice(ends[1], NULL, pipe_ends[1], NULL, 0, 0));
  SHOW(write(ends[0], "spliced", 7));
  SHOW(splice(ends[1], NULL, pipe_ends[1], NULL, 100, 0));
  SHOW(splice(pipe_ends[0], NULL, ends[1], NULL, 3, 0));
  SHOW(splice(pipe_ends[0], NULL, ends[1], NULL, 100, 0));
  SHOW(recv(ends[0], data, 7, MSG_WAITALL));
  SHOW(memcmp(data, "spliced", 7));
  SHOW(splice(pipe_ends[0], NULL, ends[1], NULL, 100, SPLICE_F_NONBLOCK));
  SHOW(splice(ends[0], NULL, ends[1], NULL, 100, 0));
  SHOW(write(ends[0], "more", 4));
  SHOW(sendfile(pipe_ends[1], ends[1], NULL, 100));
  close(pipe_ends[1]);
  SHOW(splice(pipe_ends[0], NULL, ends[1], NULL, 100, 0));
  SHOW(splice(pipe_ends[0], NULL, ends[1], NULL, 100, 0));
  close(ends[0]), close(ends[1]), close(pipe_ends[0]);
}

static void datagrams(void) {
  struct sockaddr_in to, from, seen = {0};
  int receiver = bound(SOCK_DGRAM, &to), sender = bound(SOCK_DGRAM, &from);
  char control[128];
  socklen_t length = 4;
  SHOW(setsockopt(receiver, IPPROTO_IP, IP_PKTINFO, &(int){1}, sizeof(int)));
  for (int i = 0; i < 2; i++) SHOW(sendto(sender, "datagram", 8, 0, (void *)&to, sizeof to));
  SHOW(recvfrom(receiver, data, 3, MSG_TRUNC, (void *)&seen, &length));
  SHOW(length);
  SHOW(seen.sin_port == from.sin_port && seen.sin_addr.s_addr == 0);
  struct iovec in = {data, 3};
  struct msghdr message = {&seen, sizeof seen, &in, 1, control, sizeof control, 0};
  SHOW(recvmsg(receiver, &message, 0));
  SHOW(message.msg_flags);
  SHOW(message.msg_controllen);
  SHOW(CMSG_FIRSTHDR(&message)->cmsg_type);
  SHOW(((struct in_pktinfo *)CMSG_DATA(CMSG_FIRSTHDR(&message)))->ipi_addr.s_addr);
  struct timeval arrival = {0};
  SHOW(ioctl(receiver, SIOCGSTAMP, &arrival)), SHOW(labs(arrival.tv_sec - time(NULL)) < 100);
  SHOW(sendto(sender, pattern, 70000, 0, (void *)&to, sizeof to));
  SHOW(sendto(sender, "x", 1, 0, (void *)&to, 3));
  SHOW(send(sender, "x", 1, 0));

  struct iovec parts[] = {{"a", 1}, {"bb", 2}, {"ccc", 3}}, spaces[] = {{data, 8}, {data + 8, 8}, {data + 16, 8}, in};
  struct mmsghdr batch[4] = {0};
  for (int i = 0; i < 3; i++) batch[i].msg_hdr = (struct msghdr){&to, sizeof to, &parts[i], 1};
  SHOW(sendmmsg(sender, batch, 3, 0));
  for (int i = 0; i < 4; i++) batch[i] = (struct mmsghdr){{NULL, 0, &spaces[i], 1}};
  SHOW(recvmmsg(receiver, batch, 4, MSG_WAITFORONE, NULL));
  for (int i = 0; i < 3; i++) SHOW(batch[i].msg_len), SHOW(data[8 * i]);
  close(receiver), close(sender);
}

static void ipv6(void) {
  struct sockaddr_in6 address = {.sin6_family = AF_INET6}, peer;
  socklen_t length = sizeof address;
  int listener = socket(AF_INET6, SOCK_STREAM, 0);
  SHOW(bind(listener, (void *)&address, length) || listen(listener, 1));
  getsockname(listener, (void *)&address, &length);
  int client = dial(&(struct sockaddr_in){AF_INET, address.sin6_port, {htonl(INADDR_LOOPBACK)}});
  int server = SHOW(accept4(listener, (void *)&peer, &length, SOCK_NONBLOCK | SOCK_CLOEXEC));
  dprintf(1, "%s\n", inet_ntop(AF_INET6, &peer.sin6_addr, data, sizeof data));
  SHOW(fcntl(server, F_GETFL));
  SHOW(fcntl(server, F_GETFD));
  close(client), close(server), close(listener);
}

static void settings(void) {
  int value = -1;
  struct linger linger = {1, 0};
  struct tcp_info info;
  socklen_t length = sizeof value;
  tcp_pair(ends);
  SHOW(write(ends[0], "abc", 3));
  SHOW(events_of(ends[1], POLLIN, 5000));
  SHOW(ioctl(ends[1], FIONREAD, &value)), SHOW(value);
  SHOW(ioctl(ends[1], SIOCOUTQ, &value)), SHOW(value);
  SHOW(ioctl(ends[1], SIOCATMARK, &value)), SHOW(value);
  SHOW(ioctl(ends[0], FIONBIO, &(int){1}));
  SHOW(read(ends[0], data, 1));
  SHOW(ioctl(ends[0], FIOCLEX));
  SHOW(fcntl(ends[0], F_GETFD));
  SHOW(isatty(ends[0]));
  SHOW(getsockopt(ends[0], SOL_SOCKET, SO_DOMAIN, &value, &length)), SHOW(value);
  SHOW(getsockopt(ends[0], SOL_SOCKET, 9999, &value, &length));
  SHOW(getsockopt(ends[0], IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){sizeof info})), SHOW(info.tcpi_state);
  SHOW(setsockopt(ends[0], SOL_SOCKET, SO_KEEPALIVE, &value, 1));
  SHOW(setsockopt(ends[0], SOL_SOCKET, SO_LINGER, &linger, sizeof linger));
  close(ends[0]);
  SHOW(events_of(ends[1], 0, 5000));
  SHOW(read(ends[1], data, sizeof data));
  SHOW(read(ends[1], data, sizeof data));
  close(ends[1]);
}

static void interfaces_are_the_kernels(void) {
  struct ifreq request = {.ifr_name = "lo"};
  int fd = socket(AF_INET, SOCK_DGRAM, 0), netlink = socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE);
  SHOW(if_nametoindex("lo"));
  SHOW(ioctl(fd, SIOCGIFADDR, &request));
  SHOW(((struct sockaddr_in *)&request.ifr_addr)->sin_addr.s_addr);
  SHOW(bind(netlink, (void *)&(struct sockaddr_nl){AF_NETLINK}, sizeof(struct sockaddr_nl)));
  SHOW(if_nameindex()[0].if_index);
  close(fd), close(netlink);
}

static void timeouts(void) {
  struct sockaddr_in address;
  struct timeval limit = {0, 40000};
  int listener = bound(SOCK_STREAM, &address);
  tcp_pair(ends);
  setsockopt(listener, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
  setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
  setsockopt(ends[0], SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
  double began = now_ms();
  SHOW(accept(listener, NULL, NULL));
  SHOW(read(ends[0], data, 1));
  long sent = write(ends[0], pattern, BIG);
  SHOW(sent > 0 && sent < BIG);
  SHOW(now_ms() - began >= 100);
  close(ends[0]), close(ends[1]), close(listener);
}

static void low_water_is_fixed_at_the_start(void) {
  for (int tcp = 0; tcp < 2; tcp++) {
    if (tcp) tcp_pair(ends);
    else if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends)) abort();
    pid_t parent = getpid();
    setsockopt(ends[0], SOL_SOCKET, SO_RCVLOWAT, &(int){3}, sizeof(int));
    SHOW(write(ends[1], "a", 1));
    if (fork() == 0) {
      await_call(parent, SYS_recvfrom), usleep(100000);
      setsockopt(ends[0], SOL_SOCKET, SO_RCVLOWAT, &(int){1}, sizeof(int)), usleep(100000);
      _exit(write(ends[1], "bc", 2) != 2);
    }
    SHOW(recv(ends[0], data, sizeof data, 0)), wait(NULL);
    close(ends[0]), close(ends[1]);
  }
}

static int large_pipe(int through[2]) {
  return pipe(through) || fcntl(through[1], F_SETPIPE_SZ, 1 << 20) < 0;
}

/* More than any buffer on the way holds, so that each splice takes only a part of what it is offered. */
static void long_stream_is_spliced(void) {
  enum { SIZE = 24 << 20 };
  static char sent[SIZE], received[SIZE];
  int in[2], out[2], through[2];
  for (int i = 0; i < SIZE; i++) sent[i] = i % 251;
  tcp_pair(in);
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, out) || large_pipe(through)) abort();
  if (fork() == 0) _exit(write(in[0], sent, SIZE) != SIZE);
  if (fork() == 0) {
    for (long done = 0; done < SIZE;) done += splice(in[1], NULL, through[1], NULL, SIZE, 0);
    _exit(0);
  }
  if (fork() == 0) {
    fcntl(out[0], F_SETFL, O_NONBLOCK);
    for (long done = 0, count; done < SIZE; done += count > 0 ? count : 0) {
      events_of(through[0], POLLIN, -1), events_of(out[0], POLLOUT, -1);
      count = splice(through[0], NULL, out[0], NULL, SIZE, 0);
    }
    _exit(0);
  }
  SHOW(recv(out[1], received, SIZE, MSG_WAITALL));
  SHOW(memcmp(sent, received, SIZE));
  while (wait(NULL) > 0) continue;
}

/* Enough for pages to be lent to the pipe, by a call that takes its direction from the descriptor. */
static void splice_minds_which_end_it_has(void) {
  enum { SIZE = 200000 };
  int through[2];
  char path[32];
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) || large_pipe(through)) abort();
  snprintf(path, sizeof path, "/proc/self/fd/%d", through[0]);
  int both = open(path, O_RDWR);
  SHOW(write(ends[0], pattern, SIZE));
  SHOW(splice(ends[1], NULL, both, NULL, SIZE, 0));
  SHOW(splice(through[1], NULL, ends[1], NULL, SIZE, 0));
  SHOW(splice(both, NULL, ends[1], NULL, SIZE, 0));
  SHOW(recv(ends[0], received, SIZE, MSG_WAITALL));
  SHOW(memcmp(received, pattern, SIZE));
  SHOW(write(ends[0], pattern, SIZE));
  SHOW(write(through[1], "left", 4));
  close(both), close(through[1]);
  SHOW(splice(ends[1], NULL, through[0], NULL, SIZE, 0));
  SHOW(read(through[0], received, SIZE));
  SHOW(splice(ends[1], NULL, through[1], NULL, SIZE, 0));
  close(ends[0]), close(ends[1]), close(through[0]);
}

/* Sends a piece of the pattern, and splices it to a pipe. */
static void splice_piece(int pair[2], int inlet, long offset, long size) {
  if (write(pair[0], pattern + offset, size) != size) abort();
  for (long count; size > 0; size -= count) {
    if ((count = splice(pair[1], NULL, inlet, NULL, size, 0)) <= 0) abort();
  }
}

static int holds_piece(int fd, long offset, long size) {
  for (long done = 0, count; done < size; done += count) {
    if ((count = read(fd, received + done, size - done)) <= 0) abort();
  }
  return memcmp(received, pattern + offset, size) == 0;
}

/* A pipe may hold the very pages that a socket received into. Nothing that the socket does later may show in them. */
static void spliced_bytes_never_change(void) {
  enum { SOCKETS = 12, PIECE = 70001, LATER_PIECES = 400 };
  int pairs[SOCKETS][2], parked[SOCKETS][2], through[2], copied[2], intact = 0;
  if (large_pipe(through) || large_pipe(copied)) abort();
  for (int i = 0; i < SOCKETS; i++) {
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, pairs[i]) || large_pipe(parked[i])) abort();
    splice_piece(pairs[i], parked[i][1], i, PIECE), splice_piece(pairs[i], parked[i][1], i + PIECE, PIECE);
  }
  SHOW(tee(parked[0][0], copied[1], 2 * PIECE, 0));
  SHOW(holds_piece(parked[0][0], 0, 2 * PIECE));
  /* Enough through one socket to come round to the same memory, by `read` and by `splice`. */
  for (int i = 0; i < LATER_PIECES; i++) {
    if (i % 3) splice_piece(pairs[0], through[1], 100 + i, PIECE);
    else if (write(pairs[0][0], pattern + 100 + i, PIECE) != PIECE) abort();
    intact += holds_piece(i % 3 ? through[0] : pairs[0][1], 100 + i, PIECE);
  }
  /* Those that came late now take the place of the idle ones, which have bytes queued. */
  for (int i = 1; i < SOCKETS / 2; i++) SHOW(write(pairs[i][0], pattern + 7 * i, PIECE));
  for (int i = 0; i < 3 * SOCKETS; i++) {
    splice_piece(pairs[SOCKETS - 1 - i % 6], through[1], 5000 + i, PIECE);
    intact += holds_piece(through[0], 5000 + i, PIECE);
  }
  for (int i = 1; i < SOCKETS / 2; i++) SHOW(holds_piece(pairs[i][1], 7 * i, PIECE));
  for (int i = 0; i < SOCKETS; i++) close(pairs[i][0]), close(pairs[i][1]);
  SHOW(intact);
  SHOW(holds_piece(copied[0], 0, 2 * PIECE));
  for (int i = 1; i < SOCKETS; i++) SHOW(holds_piece(parked[i][0], i, 2 * PIECE));
  for (int i = 0; i < SOCKETS; i++) close(parked[i][0]), close(parked[i][1]);
}

int main(void) {
  for (int i = 0; i < BIG; i++) pattern[i] = i * 2654435761u >> 24;
  CASE(vectors);
  CASE(one_send_larger_than_the_buffers);
  CASE(files_are_sent);
  CASE(pipes_are_spliced);
  CASE(long_stream_is_spliced);
  CASE(splice_minds_which_end_it_has);
  CASE(spliced_bytes_never_change);
  CASE(datagrams);
  CASE(ipv6);
  CASE(settings);
  CASE(interfaces_are_the_kernels);
  CASE(timeouts);
  CASE(low_water_is_fixed_at_the_start);
}
