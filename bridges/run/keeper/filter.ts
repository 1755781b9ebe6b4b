// The seccomp program that decides which calls come to the supervisor. See seccomp(2).
import { Arch, type CompatName, I386_CALLS, X32_CALLS } from '../machine/compat.js';
import { FILE_COMMANDS, FILE_REQUESTS, Prctl, Ptrace, SOCKET_REQUEST, Sys, type SysName } from '../machine/numbers.js';
import { FIRST_PLATFORM_CALL, OWN_COMMAND, PLATFORM_CALLS } from '../machine/platform-calls.js';
import { KEEPER_CALL } from '../machine/protocol.js';

/** `close` and `dup` are not here, as the real kernel counts references. */
// prettier-ignore
const TRAPPED: readonly SysName[] = [
  'read', 'write', 'readv', 'writev', 'preadv2', 'pwritev2', 'sendfile', 'splice',
  'sendto', 'recvfrom', 'sendmsg', 'recvmsg', 'sendmmsg', 'recvmmsg',
  'poll', 'ppoll', 'select', 'pselect6',
  'epoll_wait', 'epoll_pwait', 'epoll_pwait2', 'epoll_ctl', 'epoll_create', 'epoll_create1',
  'socket', 'socketpair', 'bind', 'listen', 'accept', 'accept4', 'connect', 'shutdown',
  'getsockname', 'getpeername', 'getsockopt', 'setsockopt', 'fcntl', 'ioctl', 'fgetxattr',
  'io_submit', 'io_uring_setup', 'prctl', 'ptrace', 'arch_prctl',
];

/** Holds if the lower half of an argument, under a mask, has a value. */
interface Test {
  readonly argument: number;
  readonly value: number;
  readonly mask?: number;
}

/** A call is trapped if any of `only` holds and none of `unless`. */
interface Condition {
  readonly only?: readonly Test[];
  readonly unless?: readonly Test[];
}

const AF_NETLINK = 16;
const ARCH_SET_FS = 0x1002;
const oneOf = (argument: number, ...values: number[]): Test[] => values.map((value) => ({ argument, value }));

const CONDITIONS: Partial<Record<CompatName, Condition>> = {
  socket: { unless: oneOf(0, AF_NETLINK) },
  fcntl: {
    only: [
      ...oneOf(1, ...Object.values(FILE_COMMANDS)),
      { argument: 1, mask: OWN_COMMAND.MASK, value: OWN_COMMAND.TYPE },
    ],
  },
  ioctl: {
    only: [
      ...oneOf(1, ...Object.values(FILE_REQUESTS)),
      { argument: 1, mask: SOCKET_REQUEST.MASK, value: SOCKET_REQUEST.TYPE },
    ],
  },
  prctl: { only: oneOf(0, Prctl.SET_DUMPABLE) },
  ptrace: { only: oneOf(0, Ptrace.TRACEME, Ptrace.ATTACH, Ptrace.SEIZE) },
  // Every runtime starts with this, so even a static program waits there until the keeper traces it.
  arch_prctl: { only: oneOf(0, ARCH_SET_FS) },
};

/**
 * In the last argument of a call that has fewer, it takes the call past the filter that this process installs. The pid
 * keeps it from passing that of an outer run.
 */
export const KEEPERS_MARK = 0x1b_7073_0000_0000 + process.pid;
/** The keeper's own calls, which must work while the supervisor is stopped and after it has gone. */
const FOR_THE_KEEPER: readonly number[] = [Sys.read, Sys.write, Sys.poll];

type Instruction = readonly [code: number, ifTrue: number, ifFalse: number, operand: number];

const INSTRUCTION_SIZE = 8;
const load = (offset: number): Instruction => [0x20, 0, 0, offset];
const keepBits = (mask: number): Instruction => [0x54, 0, 0, mask];
const verdict = (value: number): Instruction => [0x06, 0, 0, value];
const ifEqual = (value: number, ...body: Instruction[]): Instruction[] => [[0x15, 0, body.length, value], ...body];

// Fields of `struct seccomp_data`.
const NUMBER = load(0);
const ARCHITECTURE = load(4);
const lowerHalf = (argument: number): Instruction => load(16 + 8 * argument);
const upperHalf = (argument: number): Instruction => load(20 + 8 * argument);

const ALLOW = verdict(0x7fff0000);
const NOTIFY = verdict(0x7fc00000);
const ALLOW_IF_MARKED = [
  lowerHalf(5),
  ...ifEqual(KEEPERS_MARK % 2 ** 32, upperHalf(5), ...ifEqual(Math.floor(KEEPERS_MARK / 2 ** 32), ALLOW)),
];

function decide({ only, unless = [] }: Condition): Instruction[] {
  const ifHolds = ({ argument, mask, value }: Test, result: Instruction): Instruction[] => [
    lowerHalf(argument),
    ...(mask === undefined ? [] : [keepBits(mask)]),
    ...ifEqual(value, result),
  ];
  return [
    ...unless.flatMap((test) => ifHolds(test, ALLOW)),
    ...(only ? [...only.flatMap((test) => ifHolds(test, NOTIFY)), ALLOW] : [NOTIFY]),
  ];
}

function conditionsOf(calls: Readonly<Record<number, CompatName>>): [number, Condition][] {
  return Object.entries(calls).map(([number, name]) => [Number(number), CONDITIONS[name] ?? {}]);
}

export class Filter {
  private readonly i386 = new Map(conditionsOf(I386_CALLS));
  private readonly native: Map<number, Condition>;

  /** @param trapsExit whether to trap the end of each thread too */
  constructor(trapsExit: boolean) {
    const names = trapsExit ? [...TRAPPED, 'exit' as const] : TRAPPED;
    this.native = new Map([
      ...names.map((name): [number, Condition] => [Sys[name], CONDITIONS[name] ?? {}]),
      [KEEPER_CALL, {}],
      ...PLATFORM_CALLS.map((_, index): [number, Condition] => [FIRST_PLATFORM_CALL + index, {}]),
      ...conditionsOf(X32_CALLS),
    ]);
  }

  /** What the kernel will make of `assemble`. @param ints the lower halves of the arguments */
  traps(arch: number, number: number, ints: readonly number[]): boolean {
    const condition = (arch === Arch.I386 ? this.i386 : this.native).get(number);
    const holds = ({ argument, mask = -1, value }: Test): boolean => (ints[argument] & mask) === value;
    return condition !== undefined && !condition.unless?.some(holds) && (condition.only?.some(holds) ?? true);
  }

  /** As an array of `struct sock_filter`. */
  assemble(): { code: Buffer; count: number } {
    const i386 = [...this.i386].flatMap(([number, condition]) => ifEqual(number, ...decide(condition)));
    const native = [...this.native].flatMap(([number, condition]) =>
      ifEqual(number, ...(FOR_THE_KEEPER.includes(number) ? ALLOW_IF_MARKED : []), ...decide(condition)),
    );
    const program = [ARCHITECTURE, ...ifEqual(Arch.I386, NUMBER, ...i386, ALLOW), NUMBER, ...native, ALLOW];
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
}
