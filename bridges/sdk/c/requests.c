/* The machine answers the ioctls that ask for an interface's addresses, and does so in Linux's layout. */
#include <net/if.h>
#include <stdarg.h>
#include <sys/ioctl.h>

#include "polysock.h"

int linux_ioctl(int, unsigned long, ...) __asm__("ioctl");

int polysock_ioctl(int fd, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  void *argument = va_arg(rest, void *);
  va_end(rest);

  int result = linux_ioctl(fd, request, argument);
  if (result < 0) return result;
  struct ifreq *first = argument;
  size_t count = request == SIOCGIFADDR || request == SIOCGIFDSTADDR || request == SIOCGIFBRDADDR ||
                 request == SIOCGIFNETMASK;
  if (request == SIOCGIFCONF) {
    struct ifconf *all = argument;
    first = all->ifc_req;
    count = first ? all->ifc_len / sizeof *first : 0;
  }
  for (size_t at = 0; at < count; at++) polysock_from_linux(&first[at].ifr_addr, sizeof(struct sockaddr));
  return result;
}
