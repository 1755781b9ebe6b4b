// `poll` and `select`, over sockets mixed with real files. Each export is the handler of the system call of its name.
import type { SelectResult } from '../../../core/abi/values.js';
import { Failure, mapStep, type Step, Wait, whenDone } from '../../../core/base/step.js';
import { Socket } from '../../../core/socket/socket.js';
import { RealFile } from '../files/real-file.js';
import { SignalFile } from '../files/signal-file.js';
import { BAD_ARGUMENT } from '../machine/memory.js';
import { POLLFD_SIZE } from '../machine/numbers.js';
import { readSignedWord, readWord, writeWord } from '../machine/system.js';
import { PASS, type TrappedCall } from '../trapped-call.js';
import { readSignalMask, readTimespec, wholeMilliseconds } from './arguments.js';

const POLL_FLAGS = ['POLLRDHUP'];
/** Up to this many entries are within any descriptor limit that is met in practice. */
const FEW = 64;

/** Runs `begin` over `fds`, unless they are all the real kernel's. */
function waitOn(call: TrappedCall, fds: readonly number[], begin: () => Step<number>): Step<number> {
  const { descriptors } = call.caller;
  const files = fds.map((fd) => descriptors.pollable(fd));
  if (files.every((file) => file instanceof Failure || file instanceof RealFile || file instanceof SignalFile))
    return PASS;
  call.onlyLooks = true;
  const step = begin();
  if (!(step instanceof Wait)) return step;
  for (const file of files) {
    if (file instanceof RealFile) file.watch();
    else if (!(file instanceof Failure)) descriptors.hold(file);
  }
  call.standIns = fds.filter((_, index) => files[index] instanceof Socket);
  return step;
}

function pollFor(call: TrappedCall, timeout: number): Step<number> {
  const { words, ints, memory, caller, facilities } = call;
  const count = ints[1] >>> 0;
  if (count > FEW && count > caller.thread.descriptorLimit) throw BAD_ARGUMENT;
  const bytes = memory.read(words[0], count * POLLFD_SIZE);
  const entries = Array.from({ length: count }, (_, index) => ({
    fd: bytes.readInt32LE(index * POLLFD_SIZE),
    events: bytes.readUInt16LE(index * POLLFD_SIZE + 4),
    revents: 0,
  }));
  const fds = entries.map(({ fd }) => fd).filter((fd) => fd >= 0);
  return waitOn(call, fds, () => {
    facilities.auditor.useCall('poll');
    facilities.auditor.useFlags(
      entries.reduce((bits, { events }) => bits | events, 0),
      POLL_FLAGS,
    );
    return mapStep(call.invoke<number>('poll', entries, wholeMilliseconds(timeout)), (ready) => {
      entries.forEach(({ revents }, index) => bytes.writeUInt16LE(revents, index * POLLFD_SIZE + 6));
      memory.write(words[0], bytes);
      return ready;
    });
  });
}

function members(set: Buffer, below: number): number[] {
  const fds = [];
  for (let fd = 0; fd < below; fd++) if (set[fd >> 3] & (1 << (fd & 7))) fds.push(fd);
  return fds;
}

function selectFor(call: TrappedCall, timeout: number): Step<number> {
  const { words, ints, memory, caller } = call;
  if (ints[0] < 0) throw BAD_ARGUMENT;
  // Like the kernel, this looks no further than the descriptor table reaches.
  const below = ints[0] <= FEW ? ints[0] : Math.min(ints[0], caller.thread.status()?.tableSize ?? 0);
  const size = 8 * Math.ceil(below / 64);
  const addresses = words.slice(1, 4);
  const sets = addresses.map((address) => (address === 0 ? null : members(memory.read(address, size), below)));
  return waitOn(
    call,
    sets.flatMap((set) => set ?? []),
    () =>
      mapStep(call.invoke<SelectResult>('select', ...sets, timeout < 0 ? null : timeout), (result) => {
        [result.read, result.write, result.except].forEach((fds, index) => {
          const set = new Uint8Array(size);
          for (const fd of fds) set[fd >> 3] |= 1 << (fd & 7);
          if (addresses[index] !== 0) memory.write(addresses[index], set);
        });
        return result.count;
      }),
  );
}

/**
 * Linux stores the time that is left, on which a call that is restarted relies.
 * @param unitsPerSecond what the second field of the structure counts
 */
function countingDown(
  call: TrappedCall,
  address: number,
  unitsPerSecond: number,
  timeout: number,
  waitFor: (call: TrappedCall, timeout: number) => Step<number>,
): Step<number> {
  const { scheduler } = call.caller.kernel;
  const deadline = scheduler.now() + timeout;
  const step = waitFor(call, timeout);
  if (timeout <= 0 || !(step instanceof Wait)) return step;
  return whenDone(step, (outcome) => {
    const seconds = Math.max(0, deadline - scheduler.now()) / 1000;
    const left = Buffer.alloc(16);
    writeWord(left, 0, Math.floor(seconds));
    writeWord(left, 8, Math.floor((seconds % 1) * unitsPerSecond));
    if (call.memory.isWritable(address)) call.memory.write(address, left);
    return outcome;
  });
}

export function poll(call: TrappedCall): Step<number> {
  return pollFor(call, call.ints[2]);
}

export function ppoll(call: TrappedCall): Step<number> {
  const { words } = call;
  const timeout = readTimespec(call, words[2]);
  readSignalMask(call, words[3], words[4]);
  return countingDown(call, words[2], 1e9, timeout, pollFor);
}

export function select(call: TrappedCall): Step<number> {
  const address = call.words[4];
  const timeval = address === 0 ? undefined : call.memory.read(address, 16);
  const timeout = timeval ? readSignedWord(timeval, 0) * 1000 + readSignedWord(timeval, 8) / 1000 : -1;
  if (timeval && timeout < 0) throw BAD_ARGUMENT;
  return countingDown(call, address, 1e6, timeout, selectFor);
}

export function pselect6(call: TrappedCall): Step<number> {
  const { words, memory } = call;
  const timeout = readTimespec(call, words[4]);
  const mask = words[5] === 0 ? undefined : memory.read(words[5], 16);
  if (mask) readSignalMask(call, readWord(mask, 0), readWord(mask, 8));
  return countingDown(call, words[4], 1e9, timeout, selectFor);
}
