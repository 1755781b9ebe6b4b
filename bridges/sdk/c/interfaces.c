/* The machine's interfaces, with their addresses in the platform's layout. */
#include <ifaddrs.h>
#include <netinet/in.h>

#include "polysock.h"

int linux_getifaddrs(struct ifaddrs **) __asm__("getifaddrs");

static void convert(struct sockaddr *address) {
  if (!address) return;
  int family = *(unsigned char *)address;
  polysock_from_linux(address, family == AF_INET6 ? sizeof(struct sockaddr_in6) : sizeof(struct sockaddr_in));
}

int polysock_getifaddrs(struct ifaddrs **list) {
  if (linux_getifaddrs(list) < 0) return -1;
  for (struct ifaddrs *each = *list; each; each = each->ifa_next) {
    convert(each->ifa_addr);
    convert(each->ifa_netmask);
    convert(each->ifa_dstaddr);
  }
  return 0;
}
