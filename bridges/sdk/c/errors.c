/* The text of the errors that only the platform has. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "polysock.h"

char *linux_strerror(int) __asm__("strerror");

char *polysock_strerror(int number) {
  static const struct {
    int number;
    char *text;
  } own[] = {POLYSOCK_OWN_ERRORS};
  for (size_t at = 0; at < sizeof own / sizeof *own; at++) {
    if (own[at].number == number) return own[at].text;
  }
  return linux_strerror(number);
}

void polysock_perror(const char *prefix) {
  int number = errno, has_prefix = prefix && *prefix;
  fprintf(stderr, "%s%s%s\n", has_prefix ? prefix : "", has_prefix ? ": " : "", polysock_strerror(number));
  errno = number;
}
