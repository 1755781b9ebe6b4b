// Source-specific multicast on the loopback, with the structures of Linux's headers.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { LOOPBACK_INDEX = 1, PORT = 5000, QUIET_MS = 50 };
enum { V4_SIZE = sizeof(struct sockaddr_in), V6_SIZE = sizeof(struct sockaddr_in6) };
static const char GROUP[] = "232.1.2.3";

static struct sockaddr_storage stored(const char *text) {
  struct sockaddr_storage any = {0};
  struct sockaddr_in *v4 = (void *)&any;
  struct sockaddr_in6 *v6 = (void *)&any;
  any.ss_family = strchr(text, ':') ? AF_INET6 : AF_INET;
  inet_pton(any.ss_family, text, any.ss_family == AF_INET ? (void *)&v4->sin_addr : &v6->sin6_addr);
  v4->sin_port = htons(PORT);
  return any;
}

static void show(const char *what, int result) { printf("%s: %s\n", what, result < 0 ? strerrorname_np(errno) : "ok"); }

#define SET(fd, level, name, value) show(#name, setsockopt(fd, level, name, &value, sizeof value))

static void listen_to_loopback(int fd) {
  struct sockaddr_storage group = stored(GROUP);
  struct in_addr via = {htonl(INADDR_LOOPBACK)};
  int sender = socket(AF_INET, SOCK_DGRAM, 0);
  char byte;
  setsockopt(sender, IPPROTO_IP, IP_MULTICAST_IF, &via, sizeof via);
  sendto(sender, "x", 1, 0, (void *)&group, V4_SIZE);
  close(sender);
  puts(poll(&(struct pollfd){fd, POLLIN, 0}, 1, QUIET_MS) == 1 && recv(fd, &byte, 1, 0) == 1 ? "heard" : "silence");
}

int main(int count, char **arguments) {
  unsigned index = LOOPBACK_INDEX;
  struct sockaddr_storage any = stored("0.0.0.0"), group = stored(GROUP);
  int fd = socket(AF_INET, SOCK_DGRAM, 0), fd6 = socket(AF_INET6, SOCK_DGRAM, 0);
  bind(fd, (void *)&any, V4_SIZE);

  struct group_req whole = {index, group};
  struct group_source_req own = {index, group, stored("127.0.0.1")}, other = {index, group, stored("127.0.0.9")};
  SET(fd, IPPROTO_IP, MCAST_JOIN_GROUP, whole);
  listen_to_loopback(fd);
  SET(fd, IPPROTO_IP, MCAST_BLOCK_SOURCE, own);
  listen_to_loopback(fd);
  SET(fd, IPPROTO_IP, MCAST_LEAVE_GROUP, whole);
  SET(fd, IPPROTO_IP, MCAST_JOIN_SOURCE_GROUP, other);
  listen_to_loopback(fd);

  struct ip_mreq_source by_address;
  inet_aton(GROUP, &by_address.imr_multiaddr);
  inet_aton("127.0.0.1", &by_address.imr_interface);
  inet_aton("127.0.0.1", &by_address.imr_sourceaddr);
  SET(fd, IPPROTO_IP, IP_ADD_SOURCE_MEMBERSHIP, by_address);
  listen_to_loopback(fd);
  inet_aton("127.0.0.9", &by_address.imr_sourceaddr);
  SET(fd, IPPROTO_IP, IP_DROP_SOURCE_MEMBERSHIP, by_address);

  struct group_source_req v6 = {index, stored("ff35::1"), stored("::1")};
  SET(fd6, IPPROTO_IPV6, MCAST_JOIN_SOURCE_GROUP, v6);
  SET(fd6, IPPROTO_IPV6, MCAST_BLOCK_SOURCE, v6);
  if (count < 2 || strcmp(arguments[1], "whole-filters") != 0) return 0;

  struct sockaddr_storage sources[4] = {stored("127.0.0.1"), stored("127.0.0.7")};
  show("setsourcefilter", setsourcefilter(fd, index, (void *)&group, V4_SIZE, MCAST_EXCLUDE, 2, sources));
  listen_to_loopback(fd);
  uint32_t mode = 9, found = 4;
  memset(sources, 0, sizeof sources);
  show("getsourcefilter", getsourcefilter(fd, index, (void *)&group, V4_SIZE, &mode, &found, sources));
  printf("mode %u, %u sources, the last %s\n", mode, found, inet_ntoa(((struct sockaddr_in *)&sources[1])->sin_addr));
  show("on IPv6", getsourcefilter(fd6, index, (void *)&v6.gsr_group, V6_SIZE, &mode, &found, sources));
  printf("mode %u, %u sources\n", mode, found);
  return 0;
}
