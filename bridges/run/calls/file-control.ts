// `fcntl`, `ioctl` and `fgetxattr` on a socket. Each export is the handler of the system call of its name.
import type { Timeval } from '../../../core/abi/values.js';
import { fail, Failure, mapStep, type Step } from '../../../core/base/step.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { extrasOf } from '../files/extras.js';
import { openBriefly } from '../machine/budget.js';
import { BAD_ARGUMENT, refusalOf } from '../machine/memory.js';
import { AF_INET, FILE_COMMANDS, FILE_REQUESTS, O_CLOEXEC, SOCK_DGRAM, Sys } from '../machine/numbers.js';
import { Block, close, sys } from '../machine/system.js';
import { PASS, type TrappedCall } from '../trapped-call.js';
import { socketOf, toZero } from './arguments.js';

const { F_GETFL, F_GETOWN, F_GETOWN_EX, F_SETFL, F_SETOWN, F_SETOWN_EX, F_SETSIG } = FILE_COMMANDS;
const { FIONBIO, FIOASYNC } = FILE_REQUESTS;
const [FIOSETOWN, SIOCSPGRP] = [0x8901, 0x8902];
const Owner = { THREAD: 0, PROCESS: 1, GROUP: 2 };
const O_DIRECT = 0x4000;
/** O_APPEND and O_NOATIME, which a socket keeps and does not heed. */
const IDLE_FLAGS = 0x400 | 0x40000;
const HIGHEST_SIGNAL = 64;
const OWNER = linuxHeaders.structure('f_owner_ex');
const TIMEVAL = linuxHeaders.structure('timeval');
const TIMESPEC = linuxHeaders.structure('timespec');
const IFREQ = linuxHeaders.structure('ifreq');

/** Requests for an interface's IPv4 addresses, which the real kernel answers only on an IPv4 socket. */
const ADDRESS_REQUESTS = [0x8915, 0x8917, 0x8919, 0x891b];
/** The other requests of netdevice(7) that only ask, and SIOCETHTOOL. The real kernel answers them on any socket. */
const INTERFACE_REQUESTS = [0x8910, 0x8912, 0x8913, 0x891d, 0x8921, 0x8927, 0x8933, 0x8942, 0x8946, 0x8970];

/** @param tid the one thread that is to get the signals, if any */
function setOwner(call: TrappedCall, id: number, tid = 0): Step<number> {
  call.facilities.callers.introduce(id);
  const step = call.invoke<number>('fcntl', call.ints[0], F_SETOWN, id);
  if (!(step instanceof Failure)) extrasOf(socketOf(call)).ownerThread = tid;
  return step;
}

function setStatus(call: TrappedCall, flags: number): Step<number> {
  if (flags & O_DIRECT) throw BAD_ARGUMENT;
  const step = call.invoke<number>('fcntl', call.ints[0], F_SETFL, flags);
  if (step instanceof Failure) return step;
  extrasOf(socketOf(call)).idleFlags = flags & IDLE_FLAGS;
  return noteAsync(call);
}

/** A signal names the descriptor on which O_ASYNC was turned on. */
function noteAsync(call: TrappedCall): 0 {
  const socket = socketOf(call);
  const extras = extrasOf(socket);
  extras.asyncFd = socket.signalsIo ? (extras.asyncFd ?? call.ints[0]) : undefined;
  return 0;
}

export function fcntl(call: TrappedCall): Step<number> {
  const { ints, words, memory } = call;
  const [fd, command, argument] = ints;
  const extras = extrasOf(socketOf(call));
  switch (command) {
    case F_GETFL:
      return mapStep(call.invoke<number>('fcntl', fd, command, argument), (flags) => flags | extras.idleFlags);
    case F_SETFL:
      return setStatus(call, argument);
    // The stand-in keeps it too, for F_GETSIG.
    case F_SETSIG:
      if (argument >>> 0 <= HIGHEST_SIGNAL) extras.signal = argument;
      return PASS;
    case F_SETOWN:
      return setOwner(call, argument);
    case F_SETOWN_EX: {
      const owner = memory.glance(words[2], OWNER.size);
      const [type, id] = [OWNER.fields.type.get(owner), OWNER.fields.pid.get(owner)];
      if (type > Owner.GROUP) throw BAD_ARGUMENT;
      if (type === Owner.THREAD) return setOwner(call, call.facilities.callers.of(id)?.pid ?? id, id);
      return setOwner(call, type === Owner.GROUP ? -id : id);
    }
    // glibc makes F_GETOWN into this, because the id of a group would look like an error.
    case F_GETOWN_EX:
      return mapStep(call.invoke<number>('fcntl', fd, F_GETOWN), (id) => {
        const type = extras.ownerThread ? Owner.THREAD : id < 0 ? Owner.GROUP : Owner.PROCESS;
        memory.write(words[2], OWNER.pack({ type, pid: extras.ownerThread || Math.abs(id) }));
        return 0;
      });
    case F_GETOWN:
      return mapStep(call.invoke<number>('fcntl', fd, F_GETOWN), (id) => extras.ownerThread || Math.max(id, 0));
    default:
      return call.invoke<number>('fcntl', fd, command, argument);
  }
}

function askRealKernel({ ints, words, memory }: TrappedCall): number {
  const request = Block.of(memory.read(words[2], IFREQ.size));
  const fd = openBriefly(() => sys(Sys.socket, AF_INET, SOCK_DGRAM | O_CLOEXEC));
  const result = fd < 0 ? fd : sys(Sys.ioctl, fd, ints[1], request.address);
  close(fd);
  if (result < 0) throw refusalOf(result);
  memory.writeFrom(words[2], request, IFREQ.size);
  return 0;
}

type Time = Timeval | { readonly sec: number; readonly nsec: number };

export function ioctl(call: TrappedCall): Step<number> {
  const { ints, words, memory, facilities } = call;
  const [fd, request] = ints;
  if (INTERFACE_REQUESTS.includes(request)) return PASS;
  if (ADDRESS_REQUESTS.includes(request)) return socketOf(call).kind.family === 'AF_INET' ? askRealKernel(call) : PASS;
  facilities.auditor.useIoctl(request >>> 0);
  if (request === FIONBIO || request === FIOASYNC) {
    return mapStep(call.invoke('ioctl', fd, request, memory.readInt(words[2])), () => noteAsync(call));
  }
  if (request === FIOSETOWN || request === SIOCSPGRP) {
    const id = memory.readInt(words[2]);
    facilities.callers.introduce(id);
    return mapStep(call.invoke('ioctl', fd, request, id), () => (extrasOf(socketOf(call)).ownerThread = 0));
  }
  const store = (value: number | Time): void => {
    if (typeof value === 'number') return memory.writeInts(words[2], value);
    const tv_sec = value.sec;
    const time =
      'nsec' in value ? TIMESPEC.pack({ tv_sec, tv_nsec: value.nsec }) : TIMEVAL.pack({ tv_sec, tv_usec: value.usec });
    memory.write(words[2], time);
  };
  const step = call.invoke<number | Time>('ioctl', fd, request >>> 0);
  if (step instanceof Failure) facilities.auditor.doubtIoctl(request >>> 0);
  return toZero(mapStep(step, store));
}

const PROTOCOL_ATTRIBUTE = Buffer.from('system.sockprotoname\0');
const INET_PROTOCOLS: Readonly<Record<string, string>> = { SOCK_STREAM: 'TCP', SOCK_DGRAM: 'UDP', SOCK_RAW: 'RAW' };

/** One attribute names the socket's protocol, as `lsof` shows it. The stand-in has any other. */
export function fgetxattr(call: TrappedCall): Step<number> {
  const { words, memory } = call;
  const name = new Block(PROTOCOL_ATTRIBUTE.length);
  memory.gather([{ address: words[1], length: name.bytes.length }], name, name.bytes.length);
  if (!name.bytes.equals(PROTOCOL_ATTRIBUTE)) return PASS;
  const { family, type } = socketOf(call).kind;
  const unix = type === 'SOCK_STREAM' ? 'UNIX-STREAM' : 'UNIX';
  const protocol = family === 'AF_UNIX' ? unix : `${INET_PROTOCOLS[type]}${family === 'AF_INET6' ? 'v6' : ''}`;
  const value = Buffer.from(`${protocol}\0`);
  if (words[3] === 0) return value.length;
  if (words[3] < value.length) return fail('ERANGE');
  memory.write(words[2], value);
  return value.length;
}
