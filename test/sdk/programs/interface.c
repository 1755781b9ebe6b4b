/* Uses the structures and options of whichever platform it is compiled as, and prints what it finds. It is C++ too. */
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>
#ifdef __sun
#include <sys/filio.h>
#include <sys/sockio.h>
#else
#include <sys/ucred.h>
#define HAS_SA_LEN
#endif

#define MUST(call) ((call) < 0 ? (perror(#call), exit(1)) : (void)0)
#define SAY(name, value) printf("%s %ld\n", name, (long)(value))

static void addresses(const char *host) {
  struct addrinfo hints, *found;
  memset(&hints, 0, sizeof hints);
  hints.ai_socktype = SOCK_STREAM;
  hints.ai_flags = AI_NUMERICHOST;
  if (getaddrinfo(host, "2000", &hints, &found)) exit(1);
  int listener = socket(found->ai_family, SOCK_STREAM, 0), client = socket(found->ai_family, SOCK_STREAM, 0), server;
  struct sockaddr_storage peer;
  socklen_t length = sizeof peer;
  MUST(bind(listener, found->ai_addr, found->ai_addrlen));
  MUST(listen(listener, 1));
  MUST(connect(client, found->ai_addr, found->ai_addrlen));
  MUST(server = accept(listener, (struct sockaddr *)&peer, &length));
  char text[INET6_ADDRSTRLEN];
  if (getnameinfo((struct sockaddr *)&peer, length, text, sizeof text, NULL, 0, NI_NUMERICHOST)) exit(1);
  printf("peer %s %d %d", text, peer.ss_family == found->ai_family, (int)length);
#ifdef HAS_SA_LEN
  printf(" %d %d", peer.ss_len, found->ai_addr->sa_len);
#endif
  puts("");
  freeaddrinfo(found);
  close(listener), close(client), close(server);
}

static void interfaces(void) {
  struct ifaddrs *all;
  MUST(getifaddrs(&all));
  for (struct ifaddrs *each = all; each; each = each->ifa_next) {
    struct sockaddr_in *address = (struct sockaddr_in *)(void *)each->ifa_addr;
    if (address && address->sin_family == AF_INET && !strcmp(each->ifa_name, "lo"))
      printf("interface %s\n", inet_ntoa(address->sin_addr));
  }
  freeifaddrs(all);

  struct ifreq request;
  struct sockaddr_in found;
  strcpy(request.ifr_name, "lo");
  MUST(ioctl(socket(AF_INET, SOCK_DGRAM, 0), SIOCGIFADDR, &request));
  memcpy(&found, &request.ifr_addr, sizeof found);
  if (found.sin_family == AF_INET) printf("request %s\n", inet_ntoa(found.sin_addr));
}

static void rights(void) {
  int pair[2], ends[2], passed, waiting;
  char byte = 'x';
  MUST(socketpair(AF_UNIX, SOCK_STREAM, 0, pair));
  MUST(pipe(ends));
  struct iovec data = {&byte, 1};
  struct msghdr header;
  memset(&header, 0xff, sizeof header);
  header.msg_name = NULL, header.msg_namelen = 0, header.msg_iov = &data, header.msg_iovlen = 1;
#if defined __sun && !defined __illumos__ && !defined _XPG4_2
  header.msg_accrights = (caddr_t)&ends[1], header.msg_accrightslen = sizeof(int);
  MUST(sendmsg(pair[0], &header, 0));
  header.msg_accrights = (caddr_t)&passed;
  MUST(recvmsg(pair[1], &header, 0));
  SAY("accrights", header.msg_accrightslen);
#else
  union {
    struct cmsghdr aligned;
    char bytes[CMSG_SPACE(sizeof(int))];
  } control;
  header.msg_control = &control, header.msg_controllen = sizeof control.bytes, header.msg_flags = 0;
  struct cmsghdr *message = CMSG_FIRSTHDR(&header);
  message->cmsg_level = SOL_SOCKET, message->cmsg_type = SCM_RIGHTS, message->cmsg_len = CMSG_LEN(sizeof(int));
  memcpy(CMSG_DATA(message), &ends[1], sizeof(int));
  MUST(sendmsg(pair[0], &header, 0));
  memset(&control, 0, sizeof control);
  MUST(recvmsg(pair[1], &header, 0));
  memcpy(&passed, CMSG_DATA(message), sizeof(int));
  printf("control %d %d %d\n", (int)message->cmsg_len, header.msg_flags & MSG_CTRUNC, !CMSG_NXTHDR(&header, message));
#endif
  MUST(write(passed, "abc", 3));
  MUST(ioctl(ends[0], FIONREAD, &waiting));
  SAY("passed", waiting);
#ifdef LOCAL_PEERCRED
  struct xucred peer;
  socklen_t size = sizeof peer;
  MUST(getsockopt(pair[0], SOL_LOCAL, LOCAL_PEERCRED, &peer, &size));
  printf("xucred %d %d\n", (int)size, peer.cr_uid == geteuid());
#endif
#ifdef FIONWRITE
  MUST(ioctl(pair[0], FIONWRITE, &waiting));
  SAY("FIONWRITE", waiting);
#endif
#ifdef SO_NOSIGPIPE
  int on = 1;
  MUST(setsockopt(pair[0], SOL_SOCKET, SO_NOSIGPIPE, &on, sizeof on));
#ifdef F_GETNOSIGPIPE
  SAY("F_GETNOSIGPIPE", fcntl(pair[0], F_GETNOSIGPIPE) != 0);
#endif
  close(pair[1]);
  SAY("EPIPE", write(pair[0], &byte, 1) < 0 && errno == EPIPE);
#endif
}

static void group(void) {
  struct group_req request;
  memset(&request, 0, sizeof request);
  struct sockaddr_in address;
  memset(&address, 0, sizeof address);
  address.sin_family = AF_INET, address.sin_addr.s_addr = inet_addr("239.1.2.3");
#ifdef HAS_SA_LEN
  address.sin_len = sizeof address;
#endif
  request.gr_interface = 1;
  memcpy(&request.gr_group, &address, sizeof address);
  SAY("joined", setsockopt(socket(AF_INET, SOCK_DGRAM, 0), IPPROTO_IP, MCAST_JOIN_GROUP, &request, sizeof request));
}

int main(void) {
  struct sockaddr_un local;
  printf("sizes %zu %zu %zu %zu\n", sizeof local.sun_path, sizeof(struct sockaddr_storage), sizeof(struct cmsghdr),
         offsetof(struct sockaddr_in, sin_family));
  addresses("127.0.0.1");
  addresses("::1");
  interfaces();
  rights();
  group();
  return 0;
}
