/* What the parts of the library share. They are compiled with the platform's headers. */
#include <sys/socket.h>
#include <unistd.h>

#include "facts.h"

/* A system call whose first argument is marked as the platform's. A thread can be cancelled in it. */
long polysock_trap(long number, long mark, long first, long b, long c, long d, long e, long f);

/* A call that Linux lacks. Like the other, it gives -1 and sets errno if it fails. */
long polysock_call(long number, const long *arguments);

/* The same, where a thread must not be cancelled. */
static inline long polysock_inform(long number, const long *arguments) {
  return syscall(number, POLYSOCK_MARK << 32 | (unsigned int)arguments[0], arguments);
}

/* Turns an address of Linux's into the platform's, where it lies. */
static inline void polysock_from_linux(struct sockaddr *address, socklen_t length) {
#if POLYSOCK_HAS_SA_LEN
  address->sa_family = address->sa_len;
  address->sa_len = length;
#else
  (void)address, (void)length;
#endif
}

static inline void polysock_to_linux(struct sockaddr *address) {
#if POLYSOCK_HAS_SA_LEN
  address->sa_len = address->sa_family;
  address->sa_family = 0;
#else
  (void)address;
#endif
}
