/* The way to the supervisor. Only a program that has a use for it gets this, so one without sockets runs anywhere. */
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "polysock.h"

/* As a shell says that a command cannot be executed. */
#define CANNOT_RUN 126

long polysock_trap(long number, long mark, long first, long b, long c, long d, long e, long f) {
  int type;
  pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &type);
  long result = syscall(number, mark << 32 | (unsigned int)first, b, c, d, e, f);
  pthread_setcanceltype(type, NULL);
  return result;
}

long polysock_call(long number, const long *arguments) {
  return polysock_trap(number, POLYSOCK_MARK, arguments[0], (long)arguments, 0, 0, 0, 0);
}

/* It runs before the program's own constructors, which may open sockets. */
__attribute__((constructor(101))) static void say_hello(void) {
  static const char identity[] = POLYSOCK_IDENTITY;
  char objection[1024];
  const char *program = program_invocation_name;
  long arguments[] = {(long)identity, sizeof identity - 1, (long)objection, sizeof objection};
  long length = polysock_call(POLYSOCK_CALL_hello, arguments);
  if (length == 0) return;
  if (length > 0) {
    fprintf(stderr, "polysock: %s %.*s\n", program, (int)length, objection);
  } else {
    fprintf(stderr, "polysock: %s was compiled as %s, and runs only under polysock. Start it with: polysock run -- %s\n",
            program, POLYSOCK_PLATFORM, program);
  }
  _exit(CANNOT_RUN);
}
