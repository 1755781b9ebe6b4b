// A signal can take a trapped call back before the supervisor has received it. The call then ends with ERESTARTSYS,
// and so with EINTR, even if it could never have waited. The keeper sees the signal, and asks here whether the call had
// really begun.
import { constants } from 'node:os';
import { Poll } from '../../core/file/open-file.js';
import type { Caller } from './caller.js';
import { pollNow } from './files/real-file.js';
import { signalsReadBy } from './files/signal-file.js';
import type { StandIns } from './files/stand-ins.js';
import type { CompatName } from './machine/compat.js';
import type { Listener } from './machine/listener.js';
import { FILE_COMMANDS, Msg, O_NONBLOCK, Restart, Rwf, SPLICE_F_NONBLOCK, Sys } from './machine/numbers.js';
import type { PlatformCall } from './machine/platform-calls.js';
import { signalSet } from './machine/status.js';
import { sys } from './machine/system.js';
import { FileKind, type Thread } from './machine/thread.js';
import { PASS } from './trapped-call.js';

const { SIGTTIN, SIGTTOU } = constants.signals;

/** A call that a signal has ended. */
export interface Interruption {
  readonly signal: number;
  readonly name: CompatName | PlatformCall;
  readonly number: number;
  readonly ints: readonly number[];
  /** One of `Restart`. */
  readonly result: number;
}

/** Which arguments are the descriptors that a call may wait to read and to write, and which flag forbids that. */
interface Waits {
  readonly reads?: number;
  readonly writes?: number;
  readonly unless?: readonly [argument: number, flag: number];
}

const WAITS: Partial<Record<Interruption['name'], Waits>> = {
  read: { reads: 0 },
  readv: { reads: 0 },
  accept: { reads: 0 },
  accept4: { reads: 0 },
  preadv2: { reads: 0, unless: [5, Rwf.NOWAIT] },
  recvfrom: { reads: 0, unless: [3, Msg.DONTWAIT] },
  recvmsg: { reads: 0, unless: [2, Msg.DONTWAIT] },
  recvmmsg: { reads: 0, unless: [3, Msg.DONTWAIT] },
  write: { writes: 0 },
  writev: { writes: 0 },
  connect: { writes: 0 },
  pwritev2: { writes: 0, unless: [5, Rwf.NOWAIT] },
  sendto: { writes: 0, unless: [3, Msg.DONTWAIT] },
  sendmsg: { writes: 0, unless: [2, Msg.DONTWAIT] },
  sendmmsg: { writes: 0, unless: [3, Msg.DONTWAIT] },
  sendfile: { reads: 1, writes: 0 },
  splice: { reads: 0, writes: 2, unless: [5, SPLICE_F_NONBLOCK] },
};

export class Withdrawals {
  /** How many calls we have had started again. */
  restarted = 0;

  constructor(
    private readonly listener: Listener,
    private readonly standIns: StandIns,
  ) {}

  /** @returns whether the call must start again, whatever the signal's handler asks */
  judge(caller: Caller, call: Interruption): boolean {
    const isCaught = (): boolean => ((caller.thread.status()?.caughtSignals ?? 0n) & signalSet(call.signal)) !== 0n;
    if (call.result !== Restart.IF_HANDLER_ASKS) {
      // After a handler the program makes a call of its own, with a new time limit.
      if (caller.deadline !== Infinity && isCaught()) caller.deadline = Infinity;
      return false;
    }
    const isSameCall = caller.lastCall?.number === call.number;
    if (isSameCall && caller.lastAnswer === Restart.IF_HANDLER_ASKS) {
      // That was our own answer. Once a handler has run, it accounts for no more.
      if (isCaught()) caller.lastAnswer = 0;
      return false;
    }
    if (isSameCall && caller.lastAnswer === PASS && this.wasInRealKernel(caller, call)) return false;
    this.restarted++;
    return true;
  }

  /**
   * Where it cannot be known, either answer is one that the kernel could give: a call that would wait gets EINTR if the
   * signal comes a moment later, and one that would not is carried out if it comes a moment sooner.
   */
  private wasInRealKernel({ thread, withdrawnBefore }: Caller, { name, ints, signal }: Interruption): boolean {
    if (this.listener.withdrawn === withdrawnBefore && !this.listener.mayDropAnswers) return true;
    // A terminal sends these from inside the call, and would again at each restart.
    if (signal === SIGTTIN || signal === SIGTTOU) return true;
    const { reads, writes, unless } = WAITS[name] ?? {};
    if (unless && ints[unless[0]] & unless[1]) return false;
    const ends = [
      ...(reads === undefined ? [] : [{ fd: ints[reads], event: Poll.POLLIN }]),
      ...(writes === undefined ? [] : [{ fd: ints[writes], event: Poll.POLLOUT }]),
    ];
    if (ends.some(({ fd }) => this.standIns.withInode(thread.identify(fd)))) return false;
    return ends.some(({ fd, event }) => wouldWait(thread, fd, event));
  }
}

function wouldWait(thread: Thread, fd: number, event: number): boolean {
  const isReady = (copy: number): boolean =>
    thread.identify(fd) === FileKind.SIGNALFD
      ? ((thread.status()?.pendingSignals ?? 0n) & (signalsReadBy(thread, fd) ?? 0n)) !== 0n
      : pollNow(copy, event) !== 0;
  const isBlocking = (copy: number): boolean => !(sys(Sys.fcntl, copy, FILE_COMMANDS.F_GETFL) & O_NONBLOCK);
  return thread.using(fd, (copy) => isBlocking(copy) && !isReady(copy)) ?? false;
}
