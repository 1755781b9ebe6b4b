// The calls that can reach a socket through the two other interfaces of an x86-64 kernel, by their numbers in
// `asm/unistd_32.h` and `asm/unistd_x32.h`. Variants with a wider time or offset go by the name of the plain call.
import { Sys, type SysName } from './numbers.js';

/** As seccomp names them: AUDIT_ARCH_X86_64 and AUDIT_ARCH_I386. */
export const Arch = { X86_64: 0xc000003e | 0, I386: 0x40000003 } as const;
/** Set in the number of an x32 call, whose architecture is x86-64. */
export const X32_BIT = 0x40000000;

export type CompatName = SysName | 'socketcall';

// prettier-ignore
export const I386_CALLS: Readonly<Record<number, CompatName>> = {
  3: 'read', 4: 'write', 26: 'ptrace', 54: 'ioctl', 55: 'fcntl', 82: 'select', 102: 'socketcall', 142: 'select',
  145: 'readv', 146: 'writev', 168: 'poll', 187: 'sendfile', 221: 'fcntl', 239: 'sendfile', 248: 'io_submit',
  255: 'epoll_ctl', 256: 'epoll_wait', 308: 'pselect6', 309: 'ppoll', 313: 'splice', 319: 'epoll_pwait',
  337: 'recvmmsg', 345: 'sendmmsg', 359: 'socket', 360: 'socketpair', 361: 'bind', 362: 'connect', 363: 'listen',
  364: 'accept4', 365: 'getsockopt', 366: 'setsockopt', 367: 'getsockname', 368: 'getpeername', 369: 'sendto',
  370: 'sendmsg', 371: 'recvfrom', 372: 'recvmsg', 373: 'shutdown', 378: 'preadv2', 379: 'pwritev2',
  413: 'pselect6', 414: 'ppoll', 417: 'recvmmsg', 425: 'io_uring_setup', 441: 'epoll_pwait2',
};

// prettier-ignore
const X32_OWN_NUMBERS: Partial<Record<CompatName, number>> = {
  ioctl: 514, readv: 515, writev: 516, recvfrom: 517, sendmsg: 518, recvmsg: 519, ptrace: 521, recvmmsg: 537,
  sendmmsg: 538, setsockopt: 541, getsockopt: 542, io_submit: 544, preadv2: 546, pwritev2: 547,
};

export const X32_CALLS: Readonly<Record<number, CompatName>> = Object.fromEntries(
  [...Object.values(I386_CALLS), 'accept' as const]
    .filter((name) => name !== 'socketcall')
    .map((name) => [X32_BIT | (X32_OWN_NUMBERS[name] ?? Sys[name]), name]),
);
