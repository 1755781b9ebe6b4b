/* sendfile, credentials, accept filters and connectx, as each platform has them. */
#include "report.h"

#include <sys/uio.h>
#ifdef __sun
#include <sys/sendfile.h>
#include <ucred.h>
#endif

enum { LARGE = 2 << 20 };
static volatile sig_atomic_t signals;

static void on_signal(int number) { signals += number > 0; }

/* With `is_framed`, between "<<" and ">". */
static long send_file(int file, int fd, off_t offset, off_t length, int is_framed, off_t *sent) {
#ifdef __sun
  size_t count = 0;
  sendfilevec_t parts[] = {{SFV_FD_SELF, 0, (off_t)"<<", 2}, {file, 0, offset, length}, {SFV_FD_SELF, 0, (off_t)">", 1}};
  off_t position = offset;
  long result = is_framed ? sendfilev(fd, parts, 3, &count) : sendfile(fd, file, &position, length);
  *sent = count + position - offset;
  return result;
#else
  struct sf_hdtr frame = {&(struct iovec){"<<", 2}, 1, &(struct iovec){">", 1}, 1};
#ifdef __APPLE__
  *sent = length;
  return sendfile(file, fd, offset, sent, is_framed ? &frame : NULL, 0);
#else
  return sendfile(file, fd, offset, length, is_framed ? &frame : NULL, sent, 0);
#endif
#endif
}

static void send_part(const char *label, int file, off_t offset, off_t length, int is_framed) {
  char text[32] = "";
  off_t sent = -1;
  int ends[2];
  tcp_pair(ends);
  const char *result = outcome(send_file(file, ends[0], offset, length, is_framed, &sent));
  close(ends[0]);
  for (long at = 0, count = 1; count > 0; at += count) count = read(ends[1], text + at, sizeof text - 1 - at);
  close(ends[1]);
  printf("%s: %s %ld '%s'\n", label, result, (long)sent, text);
}

static void small_files(void) {
  int ends[2], file = file_with("0123456789", 10);
  off_t sent;
  send_part("a stretch", file, 2, 3, 0);
  send_part("length 0", file, 8, 0, 0);
  send_part("past the end", file, 8, 5, 0);
  send_part("framed", file, 0, 3, 1);
  send_part("framed, nothing of the file", file, 10, 0, 1);
  send_part("negative offset", file, -1, 1, 0);
  send_part("closed file", 99, 0, 1, 0);
  pipe(ends);
  send_part("from a pipe", ends[0], 0, 1, 0);
  tell("position of the file", lseek(file, 0, SEEK_CUR));
  close_both(ends);
  say("to a datagram socket", send_file(file, socket(AF_INET, SOCK_DGRAM, 0), 0, 1, 0, &sent));
  say("to an unconnected socket", send_file(file, socket(AF_INET, SOCK_STREAM, 0), 0, 1, 0, &sent));
  tcp_pair(ends);
  shutdown(ends[0], SHUT_WR);
  signal(SIGPIPE, on_signal);
  say("after shutdown", send_file(file, ends[0], 0, 1, 0, &sent));
  tell("SIGPIPE", signals);
  close_both(ends);
}

static void large_files(void) {
  static unsigned char content[LARGE], copy[LARGE];
  int ends[2], size = 32768;
  off_t sent, total = 0, received = 0;
  for (int at = 0; at < LARGE; at++) content[at] = at % 251;
  int file = file_with(content, LARGE);
  tcp_pair(ends);
  setsockopt(ends[0], SOL_SOCKET, SO_SNDBUF, &size, sizeof size);
  setsockopt(ends[1], SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
  fcntl(ends[0], F_SETFL, O_NONBLOCK);
  const char *result = outcome(send_file(file, ends[0], 0, LARGE, 0, &total));
  printf("more than fits: %s, %s\n", result, total > 0 && total < LARGE ? "a part" : "not a part");
  while (received < 300000) {
    if (received == total && poll(&(struct pollfd){ends[0], POLLOUT, 0}, 1, -1)) {
      send_file(file, ends[0], total, LARGE - total, 0, &sent);
      total += sent;
    }
    if (received < total) received += read(ends[1], copy + received, total - received);
  }
  tell("going on from the count gives the file", memcmp(content, copy, received) == 0);
  close_both(ends);

  tcp_pair(ends);
  setsockopt(ends[0], SOL_SOCKET, SO_SNDBUF, &size, sizeof size);
  setsockopt(ends[1], SOL_SOCKET, SO_RCVBUF, &size, sizeof size);
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_RESTART}, NULL);
  alarm(1);
  result = outcome(send_file(file, ends[0], 0, LARGE, 0, &sent));
  printf("interrupted: %s, %s\n", result, sent > 0 && sent < LARGE ? "a part" : "not a part");
  close_both(ends);
}

static void credentials(const char *label, int fd) {
#ifdef __sun
  ucred_t *peer = NULL;
  int result = getpeerucred(fd, &peer);
  int is_ours = result == 0 && ucred_geteuid(peer) == geteuid() && ucred_getegid(peer) == getegid() &&
                ucred_getpid(peer) == getpid();
  ucred_free(peer);
#else
  uid_t uid;
  gid_t gid;
  int result = getpeereid(fd, &uid, &gid), is_ours = result == 0 && uid == geteuid() && gid == getegid();
#endif
  printf("%s: %s\n", label, is_ours ? "ourselves" : outcome(result));
}

static void peers(void) {
  int ends[2];
  socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
  credentials("peer of a pair", ends[0]);
  credentials("peer of an unconnected socket", socket(AF_UNIX, SOCK_STREAM, 0));
#ifdef __sun
  tcp_pair(ends);
  credentials("peer over TCP", ends[1]);
#endif
}

static void own_calls(void) {
  struct sockaddr_in address;
  int listener = listen_anywhere(&address), fd = socket(AF_INET, SOCK_STREAM, 0);
#ifdef SO_ACCEPTFILTER
  struct accept_filter_arg filter = {"no-such-filter", ""};
  say("unknown accept filter", setsockopt(listener, SOL_SOCKET, SO_ACCEPTFILTER, &filter, sizeof filter));
  say("accept filter on a socket that does not listen", setsockopt(fd, SOL_SOCKET, SO_ACCEPTFILTER, &filter, sizeof filter));
#elif defined __APPLE__
  char text[8] = "";
  size_t sent;
  sa_endpoints_t endpoints = {.sae_dstaddr = (struct sockaddr *)&address, .sae_dstaddrlen = sizeof address};
  say("connectx", connectx(fd, &endpoints, SAE_ASSOCID_ANY, 0, &(struct iovec){"first", 5}, 1, &sent, NULL));
  say("disconnectx", disconnectx(fd, SAE_ASSOCID_ANY, SAE_CONNID_ANY));
  recv(accept(listener, NULL, NULL), text, sizeof text - 1, MSG_WAITALL);
  printf("what the peer got: %zu '%s'\n", sent, text);
#endif
  close(fd);
  close(listener);
}

int main(void) {
  small_files();
  large_files();
  peers();
  own_calls();
  return 0;
}
