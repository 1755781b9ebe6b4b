// Making, naming and connecting sockets. Each export is the handler of the system call of its name.
import type { AcceptResult } from '../../../core/abi/values.js';
import { Failure, mapStep, type Step } from '../../../core/base/step.js';
import type { Socket } from '../../../core/socket/socket.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { BAD_ADDRESS } from '../machine/memory.js';
import { AF_INET, FILE_COMMANDS, O_CLOEXEC, O_NONBLOCK, SOCK_DGRAM } from '../machine/numbers.js';
import type { TrappedCall } from '../trapped-call.js';
import { NameTarget, readName, toZero } from './arguments.js';

const SOCKETPAIR = linuxHeaders.prototype('socketpair').at;
/** The other calls that give an address have it in the same place. */
const ACCEPT = linuxHeaders.prototype('accept4').at;
const BIND = linuxHeaders.prototype('bind').at;

const OPEN_FLAGS = ['SOCK_NONBLOCK', 'SOCK_CLOEXEC'];
const TYPE_BITS = 0xf;
/** A real kernel may have these, so that they fail says nothing of the platform. */
const OTHER_PROTOCOLS: Readonly<Record<number, string>> = {
  33: 'IPPROTO_DCCP',
  115: 'IPPROTO_L2TP',
  132: 'IPPROTO_SCTP',
  136: 'IPPROTO_UDPLITE',
  256: 'IPPROTO_SMC',
  262: 'IPPROTO_MPTCP',
};
/** What each type of socket comes to in IPv4 and IPv6, where it is none of ours. */
const OTHER_TYPES: Readonly<Record<number, string>> = { 5: 'IPPROTO_SCTP', 6: 'IPPROTO_DCCP', 10: 'SOCK_PACKET' };
const [AF_INET6, AF_MAX] = [10, 46];
const ICMP_PROTOCOLS = [1, 58];

/** What a failed `socket` has asked for, if Linux may have it. */
function otherKind([family, typeAndFlags, protocol]: readonly number[]): string | undefined {
  const type = typeAndFlags & TYPE_BITS;
  if (family !== AF_INET && family !== AF_INET6)
    return family > AF_INET && family < AF_MAX ? `family ${family}` : undefined;
  if (type === SOCK_DGRAM && ICMP_PROTOCOLS.includes(protocol)) return 'ping sockets';
  return OTHER_PROTOCOLS[protocol] ?? OTHER_TYPES[type];
}

function prepareToOpen({ facilities: { auditor }, caller, ints: [family, type] }: TrappedCall): void {
  auditor.useConstant(family, /^AF_(INET6?|UNIX)$/, 'EAFNOSUPPORT');
  auditor.useConstant(type & TYPE_BITS, /^SOCK_(STREAM|DGRAM|RAW|SEQPACKET)$/, 'ESOCKTNOSUPPORT');
  auditor.useFlags(type, OPEN_FLAGS);
  caller.refreshIdentity();
}

/** The headers of a platform name families that its personality does not have. */
function doubtOwnFamily(call: TrappedCall, family: number): void {
  const { abi, index } = call.caller.kernel.personality;
  const name = index.families.has(family) ? undefined : abi.nameOf(family, /^AF_/);
  if (name) call.noteUnreproduced(name);
}

export function socket(call: TrappedCall): Step<number> {
  const [family, type, protocol] = call.ints;
  prepareToOpen(call);
  const step = call.invoke<number>('socket', family, type, protocol);
  const missing = step instanceof Failure && /NOSUPPORT$|^EPROTOTYPE$/.test(step.code) && otherKind(call.ints);
  if (missing) call.noteUnreproduced(missing);
  else if (step instanceof Failure && family > AF_MAX) doubtOwnFamily(call, family);
  return step;
}

export function socketpair(call: TrappedCall): Step<number> {
  const { ints, words, memory } = call;
  prepareToOpen(call);
  if (!memory.isWritable(words[SOCKETPAIR.fds])) throw BAD_ADDRESS;
  const [family, type, protocol] = ints;
  const pair = call.invoke<number[]>('socketpair', family, type, protocol);
  return toZero(mapStep(pair, (fds) => memory.writeInts(words[SOCKETPAIR.fds], ...fds)));
}

function withName(name: string): (call: TrappedCall) => Step<number> {
  return (call) => {
    call.caller.refreshIdentity();
    const address = readName(call, call.words[BIND.address], call.ints[BIND.address_len]);
    return toZero(call.invoke(name, call.ints[0], address));
  };
}

export const bind = withName('bind');
export const connect = withName('connect');

export function listen(call: TrappedCall): Step<number> {
  call.caller.refreshIdentity();
  return toZero(call.invoke('listen', call.ints[0], call.ints[1]));
}

export function shutdown(call: TrappedCall): Step<number> {
  return toZero(call.invoke('shutdown', call.ints[0], call.ints[1]));
}

function acceptBy(call: TrappedCall, name: string, ...flags: number[]): Step<number> {
  const peer = NameTarget.optional(call, call.words[ACCEPT.address], call.words[ACCEPT.address_len]);
  peer?.check();
  return mapStep(call.invoke<AcceptResult>(name, call.ints[0], ...flags, peer?.buffer), ({ fd, addressLength }) => {
    peer?.store(addressLength);
    return fd;
  });
}

export function accept(call: TrappedCall): Step<number> {
  return acceptBy(call, 'accept');
}

export function accept4(call: TrappedCall): Step<number> {
  const flags = call.ints[ACCEPT.flags];
  if (call.facilities.auditor.useCall('accept4') || flags & ~(O_NONBLOCK | O_CLOEXEC))
    return acceptBy(call, 'accept4', flags);
  // A port falls back on `accept`, after which the socket may have its listener's flags as well as those that it asks for.
  call.closesOnExec = (flags & O_CLOEXEC) !== 0;
  return mapStep(acceptBy(call, 'accept'), (fd) => {
    if (!(flags & O_NONBLOCK)) return fd;
    const { signalsIo, kernel } = call.caller.descriptors.file(fd) as Socket;
    call.invoke('fcntl', fd, FILE_COMMANDS.F_SETFL, O_NONBLOCK | (signalsIo ? kernel.abi.numbers.O_ASYNC : 0));
    return fd;
  });
}

function givingName(name: string): (call: TrappedCall) => Step<number> {
  return (call) => {
    const target = new NameTarget(call, call.words[ACCEPT.address], call.words[ACCEPT.address_len]);
    return toZero(mapStep(call.invoke<number>(name, call.ints[0], target.buffer), (length) => target.store(length)));
  };
}

export const getsockname = givingName('getsockname');
export const getpeername = givingName('getpeername');
