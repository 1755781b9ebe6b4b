/* Prints outcomes as lines of "label: text", with names in place of numbers that differ between systems. */
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define COUNT(array) (int)(sizeof(array) / sizeof *(array))
#define NAMED(constant) \
  if (number == constant) return #constant

static inline const char *error_name(int number) {
  NAMED(EACCES); NAMED(EAGAIN); NAMED(EBADF); NAMED(EBUSY); NAMED(ECONNRESET); NAMED(EFAULT); NAMED(EINPROGRESS);
  NAMED(EINTR); NAMED(EINVAL); NAMED(ENOENT); NAMED(ENOTCONN); NAMED(ENOTSOCK); NAMED(ENOTSUP); NAMED(EOPNOTSUPP);
  NAMED(EPIPE); NAMED(ESRCH);
#ifdef __sun
  NAMED(EBADFD); NAMED(ETIME);
#endif
  return number ? "another error" : "0";
}

static inline const char *outcome(long result) {
  return result < 0 ? error_name(errno) : "ok";
}

static inline void say(const char *label, long result) {
  printf("%s: %s\n", label, outcome(result));
}

static inline void tell(const char *label, long value) {
  printf("%s: %ld\n", label, value);
}

static inline int listen_anywhere(struct sockaddr_in *address) {
  socklen_t length = sizeof *address;
  int listener = socket(AF_INET, SOCK_STREAM, 0);
  *address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  bind(listener, (struct sockaddr *)address, length);
  listen(listener, 5);
  getsockname(listener, (struct sockaddr *)address, &length);
  return listener;
}

static inline void tcp_pair(int ends[2]) {
  struct sockaddr_in address;
  int listener = listen_anywhere(&address);
  ends[0] = socket(AF_INET, SOCK_STREAM, 0);
  connect(ends[0], (struct sockaddr *)&address, sizeof address);
  ends[1] = accept(listener, NULL, NULL);
  close(listener);
}

static inline void close_both(int ends[2]) {
  close(ends[0]);
  close(ends[1]);
}

/* An open file with this text, and without a name. */
static inline int file_with(const void *text, size_t length) {
  char path[] = "/tmp/polysock-XXXXXX";
  int fd = mkstemp(path);
  unlink(path);
  return write(fd, text, length) == (ssize_t)length && lseek(fd, 0, SEEK_SET) == 0 ? fd : -1;
}
