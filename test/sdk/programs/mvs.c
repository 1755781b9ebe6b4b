/* The MVS library, under the names of its manual. */
#include <acs.h>
#include <uio.h>
#include <inet.h>
#include <tcp.h>
#include <ip.h>
#include <if.h>
#include <netdb.h>
#include <errno.h>

#include <pthread.h>
#include <stdio.h>
#include <string.h>

#define SAY(name, value) printf("%s %ld\n", name, (long)(value))

static int given, is_taking;

static void *take(void *token) {
  usleep(50000);
  __atomic_store_n(&is_taking, 1, __ATOMIC_SEQ_CST);
  int s = openold((unsigned long)token);
  SAY("taken", s >= 0 && s != given);
  SAY("once", openold((unsigned long)token) < 0 && errno == EINVAL);
  return (void *)(long)s;
}

int main(void) {
  struct sockaddr_in address = {AF_INET, htons(2000)};
  struct timeval now, none = {0, 0};
  unsigned long ecb = 0x40000000, *ecbs[] = {&ecb};
  fd_set set;
  char text[8];
  FD_ZERO(&set);
  SAY("before a socket", mvsselect(1, &set, NULL, NULL, &none, 1, ecbs) < 0 && GET_ERRNO == ESBADF);
  SAY("apart", EWOULDBLOCK != EAGAIN && ESWOULDBLOCK == EWOULDBLOCK);
  SAY("size", sizeof address);
  SAY("time", gettimeofday(&now));

  int listener = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0), length = sizeof address, on = 1;
  bind(listener, &address, sizeof address);
  listen(listener, 1);
  address.sin_addr.s_addr = inet_addr("127.0.0.1");
  connect(client, &address, sizeof address);
  given = accept(listener, &address, &length);
  ioctl(client, FIONBIO, (char *)&on);
  SAY("read", read(client, text, sizeof text) < 0 && errno == EWOULDBLOCK);
  puts(strerror(errno));

  struct stat status;
  int sends, receives;
  length = sizeof sends;
  getsockopt(client, SOL_SOCKET, SO_SNDBUF, (char *)&sends, &length);
  getsockopt(client, SOL_SOCKET, SO_RCVBUF, (char *)&receives, &length);
  SAY("sstat", sstat(client, &status) == 0 && status.st_blksize == (sends < receives ? sends : receives));
  SAY("table", getstablesize() > 0 && getstablesize() < FD_SETSIZE);

  pthread_t task;
  void *taken;
  SAY("no socket", closepass(99) == (unsigned long)-1 && errno == EBADF);
  pthread_create(&task, NULL, take, (void *)closepass(given));
  close(given);
  int has_waited = __atomic_load_n(&is_taking, __ATOMIC_SEQ_CST);
  pthread_join(task, &taken);
  SAY("close waited", has_waited);

  struct iovec data = {"abc", 3};
  struct msghdr header = {.msg_iov = &data, .msg_iovlen = 1, .msg_accrights = NULL};
  SAY("sent", sendmsg((long)taken, &header, 0));
  FD_SET(client, &set);
  SAY("socket and ECB", mvsselect(client + 1, &set, NULL, NULL, NULL, 1, ecbs));

  int passed = socket(AF_INET, SOCK_STREAM, 0);
  openold(closepass(passed));
  SAY("given away", listen(passed, 1) < 0 && errno == EBADF);
  SAY("closed", close(passed));
  return 0;
}
