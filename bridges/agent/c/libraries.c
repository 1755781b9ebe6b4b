/*
 * On illumos, sockets are not in the C library, and on NetBSD and DragonFly threads are not. So that a plain "cc" will
 * do, the agent looks their functions up as it runs, and starts itself again with their library if they are missing.
 */
#if defined(__sun)
#define LATE_SOCKETS
#define LATE_LIBRARY "libsocket.so.1"
#elif defined(__NetBSD__) || defined(__DragonFly__)
#define LATE_THREADS
#define LATE_LIBRARY "libpthread.so"
#endif

#ifdef LATE_LIBRARY
#include <dlfcn.h>

static void (*look_up(const char *name, const char *standard_name))(void) {
  void *found = dlsym(RTLD_DEFAULT, standard_name);
  void (*function)(void);
  if (!found && !(found = dlsym(RTLD_DEFAULT, name))) errno = ENOSYS, fail(name);
  memcpy(&function, &found, sizeof function);
  return function;
}

/* illumos gives the prefix to the functions that behave as POSIX says, where it also has older ones. */
#define LATE(name) ((__typeof__(name) *)look_up(#name, "__xnet_" #name))

static void load_library(char **words) {
  const char *loaded = getenv("LD_PRELOAD");
  if (loaded && !strcmp(loaded, LATE_LIBRARY)) return;
  setenv("LD_PRELOAD", LATE_LIBRARY, 1);
  execvp(words[0], words);
  fail(words[0]);
}
#else
static void load_library(char **words) { (void)words; }
#endif

#ifdef LATE_SOCKETS
#define socket(...) LATE(socket)(__VA_ARGS__)
#define socketpair(...) LATE(socketpair)(__VA_ARGS__)
#define bind(...) LATE(bind)(__VA_ARGS__)
#define listen(...) LATE(listen)(__VA_ARGS__)
#define accept(...) LATE(accept)(__VA_ARGS__)
#define accept4(...) LATE(accept4)(__VA_ARGS__)
#define connect(...) LATE(connect)(__VA_ARGS__)
#define shutdown(...) LATE(shutdown)(__VA_ARGS__)
#define getsockname(...) LATE(getsockname)(__VA_ARGS__)
#define getpeername(...) LATE(getpeername)(__VA_ARGS__)
#define getsockopt(...) LATE(getsockopt)(__VA_ARGS__)
#define setsockopt(...) LATE(setsockopt)(__VA_ARGS__)
#define send(...) LATE(send)(__VA_ARGS__)
#define sendto(...) LATE(sendto)(__VA_ARGS__)
#define sendmsg(...) LATE(sendmsg)(__VA_ARGS__)
#define recv(...) LATE(recv)(__VA_ARGS__)
#define recvfrom(...) LATE(recvfrom)(__VA_ARGS__)
#define recvmsg(...) LATE(recvmsg)(__VA_ARGS__)
#endif
#ifdef LATE_THREADS
#define pthread_create(...) LATE(pthread_create)(__VA_ARGS__)
#define pthread_join(...) LATE(pthread_join)(__VA_ARGS__)
#define pthread_kill(...) LATE(pthread_kill)(__VA_ARGS__)
#define pthread_getcpuclockid(...) LATE(pthread_getcpuclockid)(__VA_ARGS__)
#endif
