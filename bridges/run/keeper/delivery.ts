// What the keeper does as a signal is delivered, so that the call which it ended has the result that it would have
// without polysock.
import { Arch } from '../machine/compat.js';
import type { Filter } from './filter.js';
import { completeIoSignal, SIGINFO_SIZE } from '../machine/io-signal.js';
import { Ptrace, Restart, Sys } from '../machine/numbers.js';
import { INTERRUPTION_SIZE, START_AGAIN, Topic } from '../machine/protocol.js';
import { signalSet, Status } from '../machine/status.js';
import { Block, Errno, sys } from '../machine/system.js';
import { ask } from './channel.js';
import type { Errand, Registers } from './registers.js';
import { unwritten, writeRest } from './short-write.js';

const info = new Block(SIGINFO_SIZE);
const interruption = new Block(INTERRUPTION_SIZE);
/** The supervisor sets it when a program first watches signals with kqueue. */
export const reportsDeliveries = new Block(4);
const SI_CODE_AT = 8;

/** @returns an errand, if it has sent the thread on one */
export function beforeDelivery(call: Registers, signal: number, filter: Filter): Errand | undefined {
  const { tid, result } = call;
  sys(Sys.ptrace, Ptrace.GETSIGINFO, tid, 0, info.address);
  if (completeIoSignal(info.bytes)) sys(Sys.ptrace, Ptrace.SETSIGINFO, tid, 0, info.address);
  if (reportsDeliveries.bytes[0]) ask(Topic.DELIVERY, tid, signal, info.bytes.readInt32LE(SI_CODE_AT));
  if (call.number < 0) return undefined;

  if (result === Restart.IF_HANDLER_ASKS || result === Restart.UNLESS_HANDLED) {
    if (wasWithdrawn(call, signal, filter)) call.returnWith(Restart.ALWAYS);
  } else if (result === -Errno.EINTR) {
    if (comesOfTracing(tid, signal)) call.returnWith(Restart.UNLESS_HANDLED);
  } else {
    const rest = unwritten(call);
    if (rest.length > 0 && comesOfTracing(tid, signal)) return writeRest(call, rest);
  }
  return undefined;
}

/** A stop ends some calls with EINTR (signal(7)), and no signal that comes after it may undo that. */
export function beforeStop(call: Registers | undefined): void {
  if (call?.result === -Errno.EINTR) call.leaveCall();
}

/** Whether the signal took a trapped call back before the supervisor had it, which only the supervisor can tell. */
function wasWithdrawn(call: Registers, signal: number, filter: Filter): boolean {
  const { arch, number, result, tid } = call;
  const ints = call.ints(arch === Arch.I386);
  if (!filter.traps(arch, number, ints)) return false;
  new Int32Array(interruption.memory).set([result, arch, number, ...ints]);
  return ask(Topic.SIGNAL, tid, signal, interruption.address) === START_AGAIN;
}

/** Whether the kernel would have dropped the signal. */
function comesOfTracing(tid: number, signal: number): boolean {
  return ((Status.of(tid)?.ignoredSignals ?? 0n) & signalSet(signal)) !== 0n;
}
