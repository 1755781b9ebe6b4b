import type { SignalHandler } from '../abi/values.js';
import { BOUNDS } from '../base/bounds.js';
import { Failure, type Outcome, type Wait } from '../base/step.js';
import type { Timer } from '../clock/timers.js';
import type { Caller, SignalCause } from '../file/caller.js';
import { PolledFiles } from '../file/open-file.js';
import { Chain } from '../storage/chain.js';
import { BlockedCall, callsWaitingOn } from './blocked-call.js';
import { DescriptorTable } from './descriptor-table.js';
import type { Kernel } from './kernel.js';
import { isFatal } from './signals.js';

interface Disposition {
  readonly handler: SignalHandler;
  readonly restart: boolean;
}

/** A process, as its kernel sees it. */
export class Task implements Caller {
  readonly gid: number;
  /** Its process group. A process that was spawned leads one, and its children join it. */
  group: number;
  readonly blockedCalls = new Chain<BlockedCall>();
  readonly dispositions = new Map<string, Disposition>();
  readonly signals: string[] = [];
  /** Takes every signal in place of the dispositions, for a program that has real ones. */
  onSignal: ((name: string, cause?: SignalCause) => void) | undefined = undefined;
  /** Hears of every signal that is sent to it, whatever then becomes of that. */
  onRaise: ((name: string, isForThread: boolean) => void) | undefined = undefined;
  /** Failures that were injected, by call, next first. */
  injected: Map<string, Failure[]> | undefined = undefined;
  alarm: Timer | undefined = undefined;
  /** The number of the last error that a call gave. */
  errno = 0;
  /** How its latest call that can wait began: with its outcome, a wait or an exception. Unlike the promise, it can be read at once. */
  latestStep: unknown = undefined;
  /** Why it ended, once it has. */
  endedBy: string | undefined = undefined;
  /** How it ended, as wait(2) would say. */
  waitStatus = 0;
  /** Calls that got nothing done since it last let time pass. */
  idleCalls = 0;

  constructor(
    readonly kernel: Kernel,
    readonly uid: number,
    readonly pid = kernel.newPid(),
    readonly descriptors = new DescriptorTable(kernel),
  ) {
    this.gid = uid;
    this.group = pid;
    kernel.tasks.set(this.pid, this);
  }

  /** Waits out a step. The caller then lets the scheduler settle. */
  block<T>(name: string, subject: unknown, wait: Wait<T>, resolve: (outcome: Outcome<T>) => void): BlockedCall<T> {
    return new BlockedCall(this, name, subject, wait, resolve);
  }

  /** The calls that wait on a descriptor. */
  blockedOn(fd: number): BlockedCall[] {
    return this.waitingFor(fd).filter((call) => call.subject === fd && call.holds === this.descriptors.file(fd));
  }

  /** The calls to `poll` and `select` that watch a descriptor. */
  pollsOn(fd: number): BlockedCall[] {
    return this.waitingFor(fd).filter(
      ({ alsoHolds }) => alsoHolds instanceof PolledFiles && alsoHolds.fds.includes(fd),
    );
  }

  /** @param interrupts false for a signal that is aimed at the calling thread, and so disturbs no other call */
  raise(name: string, interrupts = true, cause?: SignalCause): void {
    if (this.onSignal) return this.onSignal(name, cause);
    this.onRaise?.(name, !interrupts);
    const { handler, restart } = this.dispositions.get(name) ?? {};
    if (handler === 'ignore' || this.endedBy) return;
    if (this.signals.length < BOUNDS.recordedSignals) this.signals.push(name);
    const { scheduler, abi } = this.kernel;
    if (typeof handler === 'function') {
      // A handler makes calls of its own, so it never runs inside the stack.
      void Promise.resolve(abi.numbers[name]).then((signal) => this.endedBy ?? handler(signal));
      const [oldest] = this.blockedCalls;
      if (interrupts && oldest) scheduler.retry({ run: () => oldest.interrupt(restart) });
    } else if (isFatal(name, handler)) {
      scheduler.retry({ run: () => this.end(`killed by ${name}`, abi.numbers[name]) });
    }
  }

  fork(): Task {
    const child = new Task(this.kernel, this.uid);
    const { descriptors } = this;
    child.group = this.group;
    for (const [fd, file] of descriptors) {
      if (file.survivesFork) child.descriptors.install(file, descriptors.closeOnExec.has(fd), fd);
    }
    for (const [name, disposition] of this.dispositions) child.dispositions.set(name, disposition);
    return child;
  }

  end(cause: string, waitStatus = 0): void {
    if (this.endedBy) return;
    const { kernel, descriptors } = this;
    this.endedBy = cause;
    this.waitStatus = waitStatus;
    this.alarm?.dispose();
    kernel.tasks.delete(this.pid);
    for (const call of [...this.blockedCalls]) call.abandon();
    for (const extension of kernel.personality.extensions) extension.beforeExit?.(this);
    for (const [fd] of descriptors) descriptors.close(fd);
  }

  private waitingFor(fd: number): BlockedCall[] {
    const file = this.descriptors.file(fd);
    if (file instanceof Failure) return [];
    return callsWaitingOn(file.waiters).filter((call) => call.task === this);
  }
}
