/* The credentials of a peer, which a program sees only through these functions. */
#include <stdlib.h>
#include <ucred.h>

#include "polysock.h"

struct ucred_s {
  uid_t euid;
  gid_t egid;
  pid_t pid;
};

__attribute__((weak)) int getpeerucred(int fd, ucred_t **result) {
  ucred_t found;
  if (polysock_call(POLYSOCK_CALL_getpeerucred, (long[]){fd, (long)&found}) < 0) return -1;
  if (!*result && !(*result = malloc(sizeof found))) return -1;
  **result = found;
  return 0;
}

void ucred_free(ucred_t *credentials) {
  free(credentials);
}

size_t ucred_size(void) {
  return sizeof(ucred_t);
}

uid_t ucred_geteuid(const ucred_t *credentials) {
  return credentials->euid;
}

gid_t ucred_getegid(const ucred_t *credentials) {
  return credentials->egid;
}

pid_t ucred_getpid(const ucred_t *credentials) {
  return credentials->pid;
}
