/** The headers that FreeBSD and Darwin both have, each with those that it includes. */
export const BSD_HEADERS = {
  'sys/ioctl.h': ['sys/filio.h', 'sys/sockio.h'],
  'sys/socket.h': ['sys/uio.h'],
  // gcc's <stddef.h> asks for this one where it sees a BSD.
  'sys/_types.h': [],
  'sys/syslimits.h': ['limits.h'],
  'machine/endian.h': ['endian.h'],
} as const;

export const BSD_TEXT = {
  'sys/ucred.h': '#define XUCRED_VERSION 0\n#define cr_gid cr_groups[0]',
} as const;
