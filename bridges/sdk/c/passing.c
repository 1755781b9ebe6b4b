/*
 * closepass and openold. A task is a thread here, and threads share their descriptors, so the giver's is put out of use
 * from within the process.
 */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "polysock.h"

int linux_close(int) __asm__("close");

static struct offer {
  struct offer *next;
  long token;
  int fd;
} *offers;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t taken = PTHREAD_COND_INITIALIZER;

static void unlock(void *unused) {
  (void)unused;
  pthread_mutex_unlock(&lock);
}

static int is_offered(int fd) {
  for (struct offer *each = offers; each; each = each->next) {
    if (each->fd == fd) return 1;
  }
  return 0;
}

unsigned long closepass(int fd) {
  struct offer *offer = malloc(sizeof *offer);
  long token = offer ? polysock_call(POLYSOCK_CALL_closepass, (long[]){fd}) : -1;
  int error = errno;
  pthread_mutex_lock(&lock);
  if (token < 0 || is_offered(fd)) {
    free(offer);
  } else {
    *offer = (struct offer){offers, token, fd};
    __atomic_store_n(&offers, offer, __ATOMIC_RELEASE);
  }
  pthread_mutex_unlock(&lock);
  errno = error;
  return token;
}

/* Its number stays taken, and all but close fails on it with EBADF. */
static void put_out_of_use(int fd) {
  int nothing = open("/", O_PATH | O_CLOEXEC);
  if (nothing < 0) return;
  syscall(SYS_dup3, nothing, fd, O_CLOEXEC);
  syscall(SYS_close, nothing);
}

int openold(unsigned long token) {
  int fd = polysock_call(POLYSOCK_CALL_openold, (long[]){(long)token});
  if (fd < 0) return -1;
  pthread_mutex_lock(&lock);
  for (struct offer **link = &offers, *each; (each = *link); link = &each->next) {
    if (each->token != (long)token) continue;
    put_out_of_use(each->fd);
    __atomic_store_n(link, each->next, __ATOMIC_RELEASE);
    free(each);
    break;
  }
  pthread_cond_broadcast(&taken);
  pthread_mutex_unlock(&lock);
  return fd;
}

int polysock_close(int fd) {
  /* Without an offer it takes no lock, and so is safe in a signal's handler. */
  if (__atomic_load_n(&offers, __ATOMIC_ACQUIRE)) {
    pthread_mutex_lock(&lock);
    pthread_cleanup_push(unlock, NULL);
    while (is_offered(fd)) pthread_cond_wait(&taken, &lock);
    pthread_cleanup_pop(1);
  }
  return linux_close(fd);
}
