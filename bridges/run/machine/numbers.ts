// Numbers of Linux on x86-64 that concern the runner alone. Those of sockets come from the personality.

/** System calls, from `asm/unistd_64.h`. */
export const Sys = {
  read: 0,
  write: 1,
  close: 3,
  fstat: 5,
  poll: 7,
  lseek: 8,
  mmap: 9,
  rt_sigprocmask: 14,
  ioctl: 16,
  pread64: 17,
  readv: 19,
  writev: 20,
  select: 23,
  madvise: 28,
  setitimer: 38,
  getpid: 39,
  sendfile: 40,
  socket: 41,
  connect: 42,
  accept: 43,
  sendto: 44,
  recvfrom: 45,
  sendmsg: 46,
  recvmsg: 47,
  shutdown: 48,
  bind: 49,
  listen: 50,
  getsockname: 51,
  getpeername: 52,
  socketpair: 53,
  setsockopt: 54,
  getsockopt: 55,
  clone: 56,
  exit: 60,
  wait4: 61,
  kill: 62,
  fcntl: 72,
  umask: 95,
  ptrace: 101,
  setpgid: 109,
  getppid: 110,
  getpgrp: 111,
  getpgid: 121,
  setfsuid: 122,
  setfsgid: 123,
  rt_sigqueueinfo: 129,
  prctl: 157,
  arch_prctl: 158,
  tuxcall: 184,
  fgetxattr: 193,
  io_submit: 209,
  epoll_create: 213,
  exit_group: 231,
  epoll_wait: 232,
  epoll_ctl: 233,
  tgkill: 234,
  openat: 257,
  mknodat: 259,
  unlinkat: 263,
  readlinkat: 267,
  fchmodat: 268,
  pselect6: 270,
  ppoll: 271,
  splice: 275,
  tee: 276,
  vmsplice: 278,
  epoll_pwait: 281,
  timerfd_create: 283,
  timerfd_settime: 286,
  accept4: 288,
  epoll_create1: 291,
  dup3: 292,
  pipe2: 293,
  rt_tgsigqueueinfo: 297,
  recvmmsg: 299,
  prlimit64: 302,
  sendmmsg: 307,
  process_vm_readv: 310,
  process_vm_writev: 311,
  kcmp: 312,
  seccomp: 317,
  preadv2: 327,
  pwritev2: 328,
  statx: 332,
  io_uring_setup: 425,
  pidfd_open: 434,
  pidfd_getfd: 438,
  faccessat2: 439,
  epoll_pwait2: 441,
} as const;

export type SysName = keyof typeof Sys;

/** The `fcntl` commands that concern an open file. The rest concern a descriptor, which the real kernel keeps. */
export const FILE_COMMANDS = {
  F_GETFL: 3,
  F_SETFL: 4,
  F_SETOWN: 8,
  F_GETOWN: 9,
  F_SETSIG: 10,
  F_SETOWN_EX: 15,
  F_GETOWN_EX: 16,
} as const;

/** The `ioctl` requests that a socket shares with other files. */
export const FILE_REQUESTS = { SIOCOUTQ: 0x5411, FIONREAD: 0x541b, FIONBIO: 0x5421, FIOASYNC: 0x5452 } as const;
/** All others that concern a socket have this type: SOCK_IOC_TYPE. */
export const SOCKET_REQUEST = { MASK: 0xff00, TYPE: 0x8900 } as const;

export const Ptrace = {
  TRACEME: 0,
  CONT: 7,
  GETREGS: 12,
  SETREGS: 13,
  ATTACH: 16,
  DETACH: 17,
  SYSCALL: 24,
  GETSIGINFO: 0x4202,
  SETSIGINFO: 0x4203,
  SEIZE: 0x4206,
  INTERRUPT: 0x4207,
  LISTEN: 0x4208,
  SETSIGMASK: 0x420b,
  GET_SYSCALL_INFO: 0x420e,
} as const;

export const Prctl = { SET_PDEATHSIG: 1, SET_DUMPABLE: 4, SET_CHILD_SUBREAPER: 36, SET_NO_NEW_PRIVS: 38 } as const;
export const WaitOption = { NOHANG: 1, UNTRACED: 2, ALL: 0x40000000 } as const;
export const AT_FDCWD = -100;
export const RLIMIT_NOFILE = 7;
export const [SIG_BLOCK, SIG_UNBLOCK] = [0, 1];
export const [AF_UNIX, AF_INET, SOCK_STREAM, SOCK_DGRAM] = [1, 2, 1, 2];
export const O_NONBLOCK = 0x800;
export const SPLICE_F_NONBLOCK = 2;
export const Rwf = { NOWAIT: 0x8, NOSIGNAL: 0x100 } as const;
export const O_CLOEXEC = 0x80000;
export const FileType = { MASK: 0o170000, SOCKET: 0o140000, REGULAR: 0o100000, PIPE: 0o010000 } as const;
export const Msg = { OOB: 0x1, PEEK: 0x2, TRUNC: 0x20, DONTWAIT: 0x40, WAITALL: 0x100, NOSIGNAL: 0x4000 } as const;

export const EpollOperation = { ADD: 1, DEL: 2, MOD: 3 } as const;
export const EPOLLET = 0x80000000;
export const POLLFD_SIZE = 8;
export const IOVEC_SIZE = 16;
/** UIO_MAXIOV. */
export const MOST_IOVECS = 1024;

/** What the kernel turns into a restart or EINTR on its way into a signal handler (`linux/errno.h`). */
export const Restart = { IF_HANDLER_ASKS: -512, ALWAYS: -513, UNLESS_HANDLED: -514 } as const;

/** Never trapped, unlike `FILE_COMMANDS`. */
export const F_SETFD = 2;
export const POLLIN = 1;
/** The C library's `struct sigaction`. */
export const SIGACTION_SIZE = 152;
