// The seccomp program that decides which calls come to the supervisor. See seccomp(2).
import { ADDRESS_REQUESTS, FILE_COMMANDS, SOCKET_REQUESTS, Sys, type SysName } from './numbers.js';
import { Errno } from './system.js';

/**
 * `close` and `dup` are not here, as the real kernel counts references. That also keeps `close` from
 * ever failing with EINTR, which a signal can do to any trapped call before the supervisor has seen it.
 */
// prettier-ignore
const ALWAYS_TRAPPED: readonly SysName[] = [
  'read', 'write', 'readv', 'writev', 'preadv2', 'pwritev2', 'sendfile', 'splice',
  'sendto', 'recvfrom', 'sendmsg', 'recvmsg', 'sendmmsg', 'recvmmsg',
  'poll', 'ppoll', 'select', 'pselect6',
  'epoll_wait', 'epoll_pwait', 'epoll_pwait2', 'epoll_ctl', 'epoll_create', 'epoll_create1',
  'socketpair', 'bind', 'listen', 'accept', 'accept4', 'connect', 'shutdown',
  'getsockname', 'getpeername', 'getsockopt', 'setsockopt',
];

type Instruction = readonly [code: number, ifTrue: number, ifFalse: number, operand: number];

const INSTRUCTION_SIZE = 8;
const load = (offset: number): Instruction => [0x20, 0, 0, offset];
const verdict = (value: number): Instruction => [0x06, 0, 0, value];
const ifEqual = (value: number, ...body: Instruction[]): Instruction[] => [[0x15, 0, body.length, value], ...body];

// Fields of `struct seccomp_data`.
const NUMBER = load(0);
const ARCHITECTURE = load(4);
const argument = (index: number): Instruction => load(16 + 8 * index);

const ALLOW = verdict(0x7fff0000);
const NOTIFY = verdict(0x7fc00000);
const answer = (errno: number): Instruction => verdict(0x00050000 | errno);

const AUDIT_ARCH_I386 = 0x40000003;
const I386 = { socketcall: 102, socket: 359 };
const X32 = 0x40000000;
const AF_NETLINK = 16;
const PR_SET_DUMPABLE = 4;

function trapIfSecondArgumentIn(values: Readonly<Record<string, number>>): Instruction[] {
  return [argument(1), ...Object.values(values).flatMap((value) => ifEqual(value, NOTIFY)), ALLOW];
}

function refuse(...numbers: number[]): Instruction[] {
  return numbers.flatMap((number) => ifEqual(number, answer(Errno.ENOSYS)));
}

/** The filter, as an array of `struct sock_filter`. */
export function assembleFilter(): { code: Buffer; count: number } {
  const program = [
    // 32-bit programs have other layouts. They get no sockets, since those would be real ones.
    ARCHITECTURE,
    ...ifEqual(AUDIT_ARCH_I386, NUMBER, ...refuse(I386.socketcall, I386.socket, Sys.io_uring_setup), ALLOW),
    NUMBER,
    ...ALWAYS_TRAPPED.flatMap((name) => ifEqual(Sys[name], NOTIFY)),
    ...refuse(Sys.io_uring_setup, X32 | Sys.io_uring_setup, X32 | Sys.socket),
    ...ifEqual(Sys.socket, argument(0), ...ifEqual(AF_NETLINK, ALLOW), NOTIFY),
    ...ifEqual(Sys.fcntl, ...trapIfSecondArgumentIn(FILE_COMMANDS)),
    ...ifEqual(Sys.ioctl, ...trapIfSecondArgumentIn({ ...SOCKET_REQUESTS, ...ADDRESS_REQUESTS })),
    // A program that made itself undumpable would hide its memory from an unprivileged supervisor.
    ...ifEqual(Sys.prctl, argument(0), ...ifEqual(PR_SET_DUMPABLE, argument(1), ...ifEqual(0, answer(0))), ALLOW),
    ALLOW,
  ];
  const code = Buffer.alloc(program.length * INSTRUCTION_SIZE);
  program.forEach(([operation, ifTrue, ifFalse, operand], index) => {
    const at = index * INSTRUCTION_SIZE;
    code.writeUInt16LE(operation, at);
    code.writeUInt8(ifTrue, at + 2);
    code.writeUInt8(ifFalse, at + 3);
    code.writeUInt32LE(operand, at + 4);
  });
  return { code, count: program.length };
}
