// `getsockopt` and `setsockopt`: finding the option, and checking the value's size and range.
import { INT_SIZE, toInt } from '../../abi/numbers.js';
import type { OptionValue } from '../../abi/values.js';
import { NotReproducedError } from '../../base/errors.js';
import { fail, Failure, INVALID, type Outcome } from '../../base/step.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { NamedOption } from '../../kernel/personality.js';
import type { Task } from '../../kernel/task.js';
import { decide, refusal } from '../../quirks/table.js';
import type { Mechanism } from '../../socket/option.js';
import { getsockoptFlagBit } from '../../socket/option.quirks.js';
import type { Socket } from '../../socket/socket.js';
import { multicastOptionOnTcp, tcpHidesIpErrors } from '../../tcp/option.quirks.js';
import { Protocol } from '../../wire/ip.js';
import { BAD_POINTER } from '../marshal/buffers.js';
import { decodeOption, encodeOption, optionSize, toOptionValue } from '../marshal/option-value.js';
import {
  getsockoptNullValue,
  getsockoptShortBuffer,
  getsockoptUnknownLocal,
  ipLevelOnV6,
  optionUnknown,
  optionWhen,
  setsockoptExactLength,
  setsockoptLengthFirst,
  udpHasOptionLevel,
  wrongLevel,
} from '../option-call.quirks.js';

type Way = 'get' | 'set';
type BoundOption = NamedOption & { readonly mechanism: Mechanism };

/** How the names of the options at each level begin. */
const PREFIXES: Readonly<Record<string, RegExp>> = {
  SOL_SOCKET: /^SO_/,
  SOL_LOCAL: /^LOCAL_/,
  IPPROTO_IP: /^IP_(?!PMTUDISC|PORTRANGE_|MAX_|MIN_|DEFAULT_)/,
  IPPROTO_IPV6: /^IPV6_(?!PMTUDISC|PORTRANGE_|PREFER_|RTHDR_|DEFAULT_)/,
  IPPROTO_TCP: /^TCP_/,
  IPPROTO_UDP: /^UDP_/,
};

const MULTICAST: Readonly<Record<string, RegExp>> = {
  IPPROTO_IP: /^(IP_(MULTICAST_|(ADD|DROP)_|(UN)?BLOCK_SOURCE|MSFILTER)|MCAST_.*(GROUP|SOURCE))/,
  IPPROTO_IPV6: /^(IPV6_(MULTICAST_|(JOIN|LEAVE)_GROUP|MSFILTER)|MCAST_.*(GROUP|SOURCE))/,
};

/** Whether a level, by the name of its constant, means anything to this socket. */
export function hasLevel({ kind, protocol }: Socket, level: string): boolean {
  const isInet = kind.family === 'AF_INET' || kind.family === 'AF_INET6';
  if (level === 'SOL_LOCAL') return kind.family === 'AF_UNIX';
  if (level === 'IPPROTO_IP') return isInet;
  if (level === 'IPPROTO_IPV6') return kind.family === 'AF_INET6';
  if (level !== 'IPPROTO_TCP' && level !== 'IPPROTO_UDP') return true;
  return isInet && kind.type !== 'SOCK_RAW' && protocol === (level === 'IPPROTO_TCP' ? Protocol.TCP : Protocol.UDP);
}

/** The name of the level in which to look for an option, if the socket has that level. */
function findLevel(kernel: Kernel, socket: Socket, levelNumber: number, number: number): string | undefined {
  const { options } = kernel.personality.index;
  const isMeant = (name: string): boolean => kernel.abi.numbers[name] === levelNumber && hasLevel(socket, name);
  if (!isMeant('IPPROTO_UDP')) return [...options.keys()].find(isMeant);
  return options.get('IPPROTO_UDP')?.has(number) || kernel.ask(udpHasOptionLevel) ? 'IPPROTO_UDP' : undefined;
}

/** The level that stands for every number which a socket does not know. */
function anyLevelOf({ kernel, kind }: Socket): string | undefined {
  return kind.family === 'AF_UNIX' && kernel.ask(wrongLevel.unix) === 'as-local' ? 'SOL_LOCAL' : undefined;
}

function findOption(
  { kernel }: Task,
  socket: Socket,
  levelNumber: number,
  number: number,
  way: Way,
): Outcome<BoundOption> {
  const { abi, personality } = kernel;
  const { options } = personality.index;
  const level = findLevel(kernel, socket, levelNumber, number) ?? anyLevelOf(socket);
  const early = refuseInState(socket, level, way);
  if (early) return early;
  if (!level) return refuseLevel(socket, way);
  const isUnknownLocal =
    level === 'SOL_LOCAL' && !options.get(level)?.has(number) && !abi.nameOf(number, PREFIXES[level]);
  const isOtherVersion = level === 'IPPROTO_IP' && socket.kind.family === 'AF_INET6';
  const misplaced =
    (isUnknownLocal && refuseUnknownLocal(kernel, way)) || (isOtherVersion && refusal(kernel, ipLevelOnV6));
  if (misplaced) return misplaced;
  const option = options.get(level)?.get(number);
  const notOnTcp = level !== 'SOL_SOCKET' && option?.mechanism?.[way] && refuseMulticastOnTcp(socket, level, number);
  if (notOnTcp) return notOnTcp;
  const unbound = !option && level in PREFIXES && abi.nameOf(number, PREFIXES[level]);
  if (unbound) throw new NotReproducedError(unbound, personality.name);
  if (option && isOffered(option, socket, way)) return option;
  return option?.refusal ? fail(option.refusal) : decide(kernel, optionUnknown);
}

function refuseUnknownLocal(kernel: Kernel, way: Way): Failure | undefined {
  return (way === 'get' ? refusal(kernel, getsockoptUnknownLocal) : undefined) ?? refusal(kernel, wrongLevel.local);
}

function refuseMulticastOnTcp(socket: Socket, level: string, number: number): Failure | undefined {
  const { kernel } = socket;
  const isMulticast =
    level in MULTICAST && hasLevel(socket, 'IPPROTO_TCP') && kernel.abi.nameOf(number, MULTICAST[level]);
  return isMulticast ? refusal(kernel, multicastOptionOnTcp) : undefined;
}

/** Whether TCP, which passes an option on to IP and then acts on it too, loses the error that IP gave. */
function hidesFailure(socket: Socket, level: number, name: number): boolean {
  const { kernel, kind, phase } = socket;
  const { numbers } = kernel.abi;
  const isPassedOn =
    level === numbers.IPPROTO_IP
      ? name === numbers.IP_TOS || name === numbers.IP_TTL
      : level === numbers.IPPROTO_IPV6 && name === numbers.IPV6_TCLASS && kind.family === 'AF_INET6';
  return isPassedOn && phase !== 'finished' && hasLevel(socket, 'IPPROTO_TCP') && kernel.ask(tcpHidesIpErrors);
}

function isOffered(option: NamedOption, socket: Socket, way: Way): option is BoundOption {
  const { mechanism, only = way, settableOn } = option;
  if (!mechanism?.[way] || only !== way || (mechanism.on && !(socket instanceof mechanism.on))) return false;
  return way === 'get' || !settableOn || settableOn(socket);
}

function refuseInState(socket: Socket, level: string | undefined, way: Way): Failure | undefined {
  const { kernel, sendShut, receiveShut, phase } = socket;
  if (!sendShut) return undefined;
  const isOver = phase === 'finished' && level !== 'SOL_SOCKET' && hasLevel(socket, 'IPPROTO_TCP');
  const failure = isOver ? refusal(kernel, optionWhen['tcp-over']) : undefined;
  return failure || way === 'get' ? failure : refusal(kernel, optionWhen[receiveShut ? 'both-shut' : 'send-shut']);
}

function refuseLevel({ kernel, kind: { family } }: Socket, way: Way): Failure {
  if (family === 'AF_UNIX') return decide(kernel, wrongLevel.unix) as Failure;
  return decide(kernel, wrongLevel[way === 'get' && family === 'AF_INET' ? 'get-ipv4' : 'usual']);
}

function isTooLong({ kernel }: Task, value: unknown): boolean {
  return value instanceof Uint8Array && value.length > kernel.limits.optionMax;
}

function isTooShortToLookUp(socket: Socket, level: number, given: unknown): boolean {
  const { kernel } = socket;
  if (given !== null && !(given instanceof Uint8Array && given.length < INT_SIZE)) return false;
  const takesInts = (name: string): boolean => kernel.abi.numbers[name] === level && hasLevel(socket, name);
  return ['SOL_SOCKET', 'IPPROTO_TCP', 'IPPROTO_UDP'].some(takesInts) && kernel.ask(setsockoptLengthFirst);
}

/** Whether a value that is shorter than an `int` counts as a byte. */
function isByte({ size }: NamedOption, length: number): boolean {
  return size === 'int-or-byte' ? length > 0 : size === 'int-or-one-byte' && length === 1;
}

export function setOption(task: Task, socket: Socket, level: number, name: number, given: unknown): Outcome<void> {
  const { kernel } = socket;
  const option = findOption(task, socket, level, name, 'set');
  if (option instanceof Failure) return isTooShortToLookUp(socket, level, given) ? INVALID : option;
  const { mechanism, range } = option;
  const bytes = encodeOption(kernel.abi, mechanism.format, option, given);
  if (!bytes) return BAD_POINTER;
  const size = optionSize(kernel.abi, mechanism.format, option) ?? bytes.length;
  if (bytes.length < size && !isByte(option, bytes.length) && option.size !== 'up-to-int') return INVALID;
  if (bytes.length > size && option.size === 'exact') return INVALID;
  if (bytes.length > size && kernel.ask(setsockoptExactLength)) return fail('EINVAL', setsockoptExactLength);

  const number = range && (decodeOption(kernel.abi, 'int', option, bytes) as number);
  if (range && number !== undefined && (number < range[0] || number > range[1]))
    return fail(option.rangeError ?? 'EINVAL');
  return (
    mechanism.set?.(socket, decodeOption(kernel.abi, mechanism.format, option, bytes), task, bytes) ??
    socket.optionsChanged()
  );
}

/** @param buffer takes the raw value, in which case its length is returned */
export function getOption(
  task: Task,
  socket: Socket,
  level: number,
  name: number,
  buffer?: Uint8Array,
): Outcome<OptionValue> {
  const { kernel } = socket;
  const option = findOption(task, socket, level, name, 'get');
  if (option instanceof Failure) return option;
  const { format } = option.mechanism;
  const isSocketLevel = option.level === 'SOL_SOCKET';
  const isShort = buffer && buffer.length < (optionSize(kernel.abi, format, option) ?? 0);
  const failure = isShort && isSocketLevel && refusal(kernel, getsockoptShortBuffer);
  if (failure) return failure;

  let value = option.mechanism.get?.(socket, buffer) ?? INVALID;
  if (value instanceof Failure) return value;
  if (value === true) value = option.readsAs ?? (isSocketLevel && kernel.ask(getsockoptFlagBit) ? name : 1);
  if (value === false) value = 0;
  const result = toOptionValue(kernel.abi, format, option, value);
  if (!buffer) return result;
  const fitsByte = typeof value === 'number' && value === (value & 0xff);
  const isNarrow = option.size === 'int-or-one-byte' ? buffer.length === 1 : option.size && buffer.length < INT_SIZE;
  const shape = isNarrow && fitsByte ? ({ size: 'byte' } as const) : option;
  const bytes = encodeOption(kernel.abi, format, shape, format === 'address' ? result : value)?.subarray(
    0,
    buffer.length,
  );
  if (!bytes) return INVALID;
  buffer.set(bytes);
  return bytes.length;
}

export function setsockopt(task: Task, fd: unknown, level: unknown, name: unknown, value: unknown): Outcome<void> {
  const socket = task.descriptors.socket(fd);
  if (socket instanceof Failure) return socket;
  if (isTooLong(task, value)) return INVALID;
  const failure = setOption(task, socket, toInt(level), toInt(name), value);
  return failure && hidesFailure(socket, toInt(level), toInt(name)) ? undefined : failure;
}

export function getsockopt(
  task: Task,
  fd: unknown,
  level: unknown,
  name: unknown,
  buffer?: unknown,
): Outcome<OptionValue> {
  const socket = task.descriptors.socket(fd);
  if (socket instanceof Failure) return socket;
  if (isTooLong(task, buffer)) return INVALID;
  if (buffer === null) {
    const value = refusal(task.kernel, getsockoptNullValue) ?? getOption(task, socket, toInt(level), toInt(name));
    return value instanceof Failure ? value : 0;
  }
  return buffer === undefined || buffer instanceof Uint8Array
    ? getOption(task, socket, toInt(level), toInt(name), buffer)
    : BAD_POINTER;
}
