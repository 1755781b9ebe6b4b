/*
 * A registration ends when its descriptor closes. The supervisor finds that out by looking at what the number stands for,
 * so it must be told when the same file may have come back there.
 */
#include <errno.h>

#include "polysock.h"

/* A program that has no other use for the supervisor has no registrations either. */
#pragma weak polysock_call

int linux_dup(int) __asm__("dup");
int linux_dup2(int, int) __asm__("dup2");

static int announced(int fd) {
  int error = errno;
  if (fd >= 0 && polysock_call) polysock_inform(POLYSOCK_CALL_descriptor_reused, (long[]){fd});
  errno = error;
  return fd;
}

int polysock_dup(int fd) {
  return announced(linux_dup(fd));
}

int polysock_dup2(int fd, int target) {
  return fd == target ? linux_dup2(fd, target) : announced(linux_dup2(fd, target));
}
