/** The headers that FreeBSD and Darwin both have, each with those that it includes. */
export const BSD_HEADERS = {
  'sys/ioctl.h': ['sys/filio.h', 'sys/sockio.h'],
  'sys/socket.h': ['sys/uio.h'],
  // gcc's <stddef.h> asks for this one where it sees a BSD.
  'sys/_types.h': [],
} as const;
