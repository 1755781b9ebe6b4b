// Options, `fcntl` and `ioctl`.
import type { Timeval } from '../../../core/abi/values.js';
import { NotReproducedError } from '../../../core/base/errors.js';
import { mapStep, type Step } from '../../../core/base/step.js';
import { BAD_ARGUMENT, refusalOf } from '../machine/memory.js';
import { ADDRESS_REQUESTS, FILE_COMMANDS, O_CLOEXEC, SOCKET_REQUESTS, Sys } from '../machine/numbers.js';
import { Block, close, sys } from '../machine/system.js';
import { PASS, type TrappedCall } from '../trapped-call.js';
import { socketOf, toZero } from './arguments.js';

const { F_GETOWN, F_GETOWN_EX, F_SETOWN, F_SETOWN_EX } = FILE_COMMANDS;
const { FIONBIO, FIOASYNC, FIOSETOWN, SIOCSPGRP } = SOCKET_REQUESTS;
const Owner = { THREAD: 0, PROCESS: 1, GROUP: 2 };
/** No option's value is longer, so the rest is never looked at. */
const LONGEST_VALUE = 4096;
const [AF_INET, SOCK_DGRAM] = [2, 2];
const IFREQ_SIZE = 40;
/** Linux has options at these levels, and no personality does. */
const OTHER_LEVELS: Readonly<Record<number, string>> = { 58: 'IPPROTO_ICMPV6', 255: 'SOL_RAW', 282: 'SOL_TLS' };

function useOption(call: TrappedCall, name: string): void {
  const [, level, number] = call.ints;
  call.name = name;
  if (level in OTHER_LEVELS) {
    throw new NotReproducedError(`option ${number} of ${OTHER_LEVELS[level]}`, call.caller.kernel.personality.name);
  }
  call.facilities.auditor.useOption(level, number);
}

export function setsockopt(call: TrappedCall): Step<number> {
  const { ints, words, memory } = call;
  if (ints[4] < 0) throw BAD_ARGUMENT;
  useOption(call, 'setsockopt');
  return toZero(
    call.invoke('setsockopt', ints[0], ints[1], ints[2], memory.read(words[3], Math.min(ints[4], LONGEST_VALUE))),
  );
}

export function getsockopt(call: TrappedCall): Step<number> {
  const { ints, words, memory } = call;
  const room = memory.readInt(words[4]);
  if (room < 0) throw BAD_ARGUMENT;
  useOption(call, 'getsockopt');
  const value = new Uint8Array(Math.min(room, LONGEST_VALUE));
  return mapStep(call.invoke<number>('getsockopt', ints[0], ints[1], ints[2], value), (length) => {
    memory.write(words[3], value.subarray(0, length));
    memory.writeInts(words[4], length);
    return 0;
  });
}

function setOwner(call: TrappedCall, id: number): Step<number> {
  call.facilities.callers.introduce(id);
  return call.invoke('fcntl', call.ints[0], F_SETOWN, id);
}

export function fcntl(call: TrappedCall): Step<number> {
  const { ints, words, memory } = call;
  const [fd, command, argument] = ints;
  switch (command) {
    case F_SETOWN:
      return setOwner(call, argument);
    case F_SETOWN_EX: {
      const [type, id] = [memory.readInt(words[2]), memory.readInt(words[2] + 4)];
      if (type >>> 0 > Owner.GROUP) throw BAD_ARGUMENT;
      if (type === Owner.THREAD) return setOwner(call, call.facilities.callers.of(id)?.pid ?? id);
      return setOwner(call, type === Owner.GROUP ? -id : id);
    }
    // glibc makes F_GETOWN into this, because the id of a group would look like an error.
    case F_GETOWN_EX:
      return mapStep(call.invoke<number>('fcntl', fd, F_GETOWN), (id) => {
        memory.writeInts(words[2], id < 0 ? Owner.GROUP : Owner.PROCESS, Math.abs(id));
        return 0;
      });
    default:
      return mapStep(call.invoke<number>('fcntl', fd, command, argument), (result) => Math.max(result, 0));
  }
}

function askRealKernel({ ints, words, memory }: TrappedCall): number {
  const request = Block.of(memory.read(words[2], IFREQ_SIZE));
  const fd = sys(Sys.socket, AF_INET, SOCK_DGRAM | O_CLOEXEC);
  const result = fd < 0 ? fd : sys(Sys.ioctl, fd, ints[1], request.address);
  close(fd);
  if (result < 0) throw refusalOf(result);
  memory.write(words[2], request.bytes.subarray(0, IFREQ_SIZE));
  return 0;
}

export function ioctl(call: TrappedCall): Step<number> {
  const { ints, words, memory, facilities } = call;
  const [fd, request] = ints;
  if (Object.values<number>(ADDRESS_REQUESTS).includes(request)) {
    return socketOf(call).kind.family === 'AF_INET' ? askRealKernel(call) : PASS;
  }
  facilities.auditor.useIoctl(request);
  const setsOwner = request === FIOSETOWN || request === SIOCSPGRP;
  if (!setsOwner && request !== FIONBIO && request !== FIOASYNC) {
    const store = (value: number | Timeval): void =>
      typeof value === 'number'
        ? memory.writeInts(words[2], value)
        : memory.write(words[2], new Uint8Array(BigInt64Array.from([value.sec, value.usec], BigInt).buffer));
    return toZero(mapStep(call.invoke<number | Timeval>('ioctl', fd, request), store));
  }
  const argument = memory.readInt(words[2]);
  if (setsOwner) facilities.callers.introduce(argument);
  return toZero(call.invoke('ioctl', fd, request, argument));
}
