// `poll` and `select`, over sockets mixed with real files. Each export is the handler of the system call of its name.
import type { SelectResult } from '../../../core/abi/values.js';
import { Failure, mapStep, type Step, Wait, whenDone } from '../../../core/base/step.js';
import { Socket } from '../../../core/socket/socket.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { RealFile } from '../files/real-file.js';
import { SignalFile } from '../files/signal-file.js';
import { BAD_ARGUMENT } from '../machine/memory.js';
import { readWord } from '../machine/system.js';
import { PASS, type TrappedCall } from '../trapped-call.js';
import { readSignalMask, readTimespec, wholeMilliseconds } from './arguments.js';

const POLLFD = linuxHeaders.structure('pollfd');
const TIMEVAL = linuxHeaders.structure('timeval');
const TIMESPEC = linuxHeaders.structure('timespec');
/** `poll` and `select` have their arguments in the same places, as far as they go. */
const POLL = linuxHeaders.prototype('ppoll').at;
const SELECT = linuxHeaders.prototype('pselect').at;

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
  const count = ints[POLL.nfds] >>> 0;
  if (count > FEW && count > caller.thread.descriptorLimit) throw BAD_ARGUMENT;
  const bytes = memory.read(words[POLL.fds], count * POLLFD.size);
  const entries = Array.from({ length: count }, (_, index) => ({
    fd: POLLFD.fields.fd.get(bytes, index * POLLFD.size),
    events: POLLFD.fields.events.get(bytes, index * POLLFD.size) & 0xffff,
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
      entries.forEach(({ revents }, index) => POLLFD.fields.revents.set(bytes, index * POLLFD.size, revents));
      memory.write(words[POLL.fds], bytes);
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
  const nfds = ints[SELECT.nfds];
  if (nfds < 0) throw BAD_ARGUMENT;
  // Like the kernel, this looks no further than the descriptor table reaches.
  const below = nfds <= FEW ? nfds : Math.min(nfds, caller.thread.status()?.tableSize ?? 0);
  const size = 8 * Math.ceil(below / 64);
  const addresses = words.slice(SELECT.readfds, SELECT.errorfds + 1);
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

function timevalOf(seconds: number): Uint8Array {
  return TIMEVAL.pack({ tv_sec: Math.floor(seconds), tv_usec: Math.floor((seconds % 1) * 1e6) });
}

function timespecOf(seconds: number): Uint8Array {
  return TIMESPEC.pack({ tv_sec: Math.floor(seconds), tv_nsec: Math.floor((seconds % 1) * 1e9) });
}

/** Linux stores the time that is left, on which a call that is restarted relies. */
function countingDown(
  call: TrappedCall,
  address: number,
  encode: (seconds: number) => Uint8Array,
  timeout: number,
  waitFor: (call: TrappedCall, timeout: number) => Step<number>,
): Step<number> {
  const { scheduler } = call.caller.kernel;
  const deadline = scheduler.now() + timeout;
  const step = waitFor(call, timeout);
  if (timeout <= 0 || !(step instanceof Wait)) return step;
  return whenDone(step, (outcome) => {
    const left = encode(Math.max(0, deadline - scheduler.now()) / 1000);
    if (call.memory.isWritable(address)) call.memory.write(address, left);
    return outcome;
  });
}

export function poll(call: TrappedCall): Step<number> {
  return pollFor(call, call.ints[POLL.timeout]);
}

export function ppoll(call: TrappedCall): Step<number> {
  const { words } = call;
  const timeout = readTimespec(call, words[POLL.timeout]);
  // The system call takes the size of the mask after it.
  readSignalMask(call, words[POLL.sigmask], words[POLL.sigmask + 1]);
  return countingDown(call, words[POLL.timeout], timespecOf, timeout, pollFor);
}

export function select(call: TrappedCall): Step<number> {
  const address = call.words[SELECT.timeout];
  const timeval = address === 0 ? undefined : call.memory.glance(address, TIMEVAL.size);
  const timeout = timeval ? TIMEVAL.fields.tv_sec.get(timeval) * 1000 + TIMEVAL.fields.tv_usec.get(timeval) / 1000 : -1;
  if (timeval && timeout < 0) throw BAD_ARGUMENT;
  return countingDown(call, address, timevalOf, timeout, selectFor);
}

export function pselect6(call: TrappedCall): Step<number> {
  const { words, memory } = call;
  const timeout = readTimespec(call, words[SELECT.timeout]);
  // In place of the mask, the system call takes a pair of words: its address and its size.
  const mask = words[SELECT.sigmask] === 0 ? undefined : memory.read(words[SELECT.sigmask], 16);
  if (mask) readSignalMask(call, readWord(mask, 0), readWord(mask, 8));
  return countingDown(call, words[SELECT.timeout], timespecOf, timeout, selectFor);
}
