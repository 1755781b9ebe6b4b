// `socket` and `socketpair`.
import { toInt } from '../../abi/numbers.js';
import { NotReproducedError } from '../../base/errors.js';
import { fail, Failure, type Outcome } from '../../base/step.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { SocketType } from '../../kernel/parts.js';
import type { Task } from '../../kernel/task.js';
import { decide } from '../../quirks/table.js';
import type { OpenFlags } from '../../socket/accept.js';
import type { Socket } from '../../socket/socket.js';
import {
  socketLacks,
  socketProtocolRange,
  socketRawProtocolZero,
  socketRawUnprivileged,
  socketTypeRange,
  socketUnixAnyProto,
} from '../creation.quirks.js';

/** Families that work on the platforms that define them, so refusing one would be a false finding. */
const REAL_BUT_ABSENT = /^AF_(NETLINK|PACKET|ROUTE|KEY|SYSTEM)$/;
/** What the answers of `socket-type-range` and `socket-protocol-range` stand for. */
const TYPE_RANGES = {
  any: { highest: Infinity, highestInAnyFamily: Infinity, families: 0 },
  'up-to-10': { highest: 10, highestInAnyFamily: 15, families: 46 },
  'up-to-65535': { highest: 0xffff, highestInAnyFamily: 0xffff, families: 0 },
};
const HIGHEST_PROTOCOLS = { any: Infinity, 'up-to-262': 262 };

/** Takes SOCK_NONBLOCK and its kin out of an argument. */
export function splitOpenFlags({ abi }: Kernel, bits: number): OpenFlags & { readonly rest: number } {
  const { SOCK_NONBLOCK = 0, SOCK_NDELAY = 0, SOCK_CLOEXEC = 0 } = abi.numbers;
  return {
    nonblocking: (bits & (SOCK_NONBLOCK | SOCK_NDELAY)) !== 0,
    closeOnExec: (bits & SOCK_CLOEXEC) !== 0,
    rest: bits & ~(SOCK_NONBLOCK | SOCK_NDELAY | SOCK_CLOEXEC),
  };
}

/** The kind of socket that three numbers ask for. */
export function findSocketType(
  kernel: Kernel,
  familyNumber: number,
  type: number,
  protocol: number,
): Outcome<SocketType> {
  const { abi, personality } = kernel;
  const { numbers } = abi;
  const family = personality.index.families.get(familyNumber);
  const isOfType = (kind: SocketType): boolean => kind.family === family && numbers[kind.type] === type;
  const { socketTypes } = personality.index;
  const found = socketTypes.find(isOfType);
  if (found && takesProtocol(kernel, found, protocol)) return found;
  const other = protocol !== 0 && socketTypes.find((kind) => isOfType(kind) && numbers[kind.protocol] === protocol);
  if (other) return other;

  if (!found && isInvalidType(kernel, familyNumber, type)) return fail('EINVAL', socketTypeRange);
  const siblings = socketTypes.filter((kind) => kind.family === family);
  if (siblings.length === 0) {
    const absent = abi.nameOf(familyNumber, REAL_BUT_ABSENT);
    if (absent) throw new NotReproducedError(absent, personality.name);
    return decide(kernel, socketLacks.family);
  }
  if (family?.startsWith('AF_INET') && protocol >>> 0 > HIGHEST_PROTOCOLS[kernel.ask(socketProtocolRange)]) {
    return fail('EINVAL', socketProtocolRange);
  }
  const suitsAnotherType = siblings.some((kind) => numbers[kind.protocol] === protocol);
  const refuseProtocol = (): Failure => decide(kernel, socketLacks[suitsAnotherType ? 'match' : 'protocol']);
  if (found) return refuseProtocol();
  if (family === 'AF_UNIX' && !takesProtocol(kernel, siblings[0], protocol))
    return decide(kernel, socketLacks.protocol);
  const rule = decide(kernel, socketLacks[type === 0 || protocol !== 0 ? 'type-with-protocol' : 'type']);
  return rule === 'by-protocol' ? refuseProtocol() : rule;
}

function isInvalidType(kernel: Kernel, family: number, type: number): boolean {
  const { highest, highestInAnyFamily, families } = TYPE_RANGES[kernel.ask(socketTypeRange)];
  return type >>> 0 > (family >>> 0 < families ? highest : highestInAnyFamily);
}

function takesProtocol(kernel: Kernel, kind: SocketType, protocol: number): boolean {
  const { numbers } = kernel.abi;
  if (kind.protocol === 'any') {
    return protocol === 0 && kind.type === 'SOCK_RAW' ? kernel.ask(socketRawProtocolZero) : protocol >>> 0 <= 0xffff;
  }
  if (protocol === 0 || protocol === numbers[kind.protocol]) return true;
  if (kind.protocol !== 'none') return false;
  const answer = kernel.ask(socketUnixAnyProto);
  return answer === 'any' || (answer === 'zero-or-family' && protocol === numbers[kind.family]);
}

/** A socket without a descriptor. */
export function createSocket(kernel: Kernel, uid: number, kind: SocketType, protocol: number): Outcome<Socket> {
  if (kind.privileged && uid !== 0) return decide(kernel, socketRawUnprivileged);
  const created = kind.create(kernel, kind, protocol);
  if (!(created instanceof Failure)) created.uid = uid;
  return created;
}

function install(task: Task, created: Socket, { nonblocking, closeOnExec }: OpenFlags): number {
  created.uid = task.uid;
  if (nonblocking) created.nonblocking = 'O_NONBLOCK';
  return task.descriptors.install(created, closeOnExec);
}

export function socket(task: Task, family: unknown, type: unknown, protocol: unknown): Outcome<number> {
  const { kernel } = task;
  const flags = splitOpenFlags(kernel, toInt(type));
  const kind = findSocketType(kernel, toInt(family), flags.rest, toInt(protocol));
  if (kind instanceof Failure) return kind;
  const created = task.descriptors.refuseNewFile() ?? createSocket(kernel, task.uid, kind, toInt(protocol));
  return created instanceof Failure ? created : install(task, created, flags);
}

export function socketpair(task: Task, family: unknown, type: unknown, protocol: unknown): Outcome<number[]> {
  const { kernel } = task;
  const flags = splitOpenFlags(kernel, toInt(type));
  const kind = findSocketType(kernel, toInt(family), flags.rest, toInt(protocol));
  if (kind instanceof Failure) return kind;
  const pair = task.descriptors.refuseNewFile(2) ?? kind.createPair?.(kernel, kind, task) ?? fail('EOPNOTSUPP');
  return pair instanceof Failure ? pair : pair.map((end) => install(task, end, flags));
}
