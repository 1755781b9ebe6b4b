/* Ways to write to a socket that polysock does not follow, and the same ways to a pipe. Link it without PIE. */
#include "observe.h"
#include <linux/aio_abi.h>

static char data[8];

static long submit_write(int fd) {
  aio_context_t context = 0;
  struct iocb request = {.aio_lio_opcode = IOCB_CMD_PWRITE, .aio_fildes = fd, .aio_buf = (long)"hello", .aio_nbytes = 5};
  if (syscall(SYS_io_setup, 1, &context)) abort();
  return syscall(SYS_io_submit, context, 1, &(struct iocb *){&request});
}

static long i386_call(long number, long a, long b, long c) {
  int result;
  __asm__ volatile("int $0x80" : "=a"(result) : "a"(number), "b"(a), "c"(b), "d"(c) : "memory", "r8", "r9", "r10", "r11");
  return result < 0 ? (errno = -result, -1) : result;
}

int main(void) {
  enum { WRITE = 4, SOCKET = 359 };
  int ends[2], pipe_ends[2];
  tcp_pair(ends);
  if (pipe(pipe_ends)) abort();
  show("aio to a socket", submit_write(ends[0]));
  show("aio to a pipe", submit_write(pipe_ends[1]));
  show("32-bit write to a socket", i386_call(WRITE, ends[0], (long)"hello", 5));
  show("32-bit write to a pipe", i386_call(WRITE, pipe_ends[1], (long)"hello", 5));
  show("32-bit socket", i386_call(SOCKET, AF_INET, SOCK_STREAM, 0));
  show("in the pipe", read(pipe_ends[0], data, 8) + read(pipe_ends[0], data, 8));
}
