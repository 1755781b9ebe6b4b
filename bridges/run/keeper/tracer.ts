// The keeper traces the program only to see its signals delivered. See ptrace(2).
import { constants } from 'node:os';
import type { Filter } from './filter.js';
import { Ptrace, Sys } from '../machine/numbers.js';
import type { Request } from '../machine/protocol.js';
import { sys } from '../machine/system.js';
import { Anchors } from './anchors.js';
import { beforeDelivery, beforeStop } from './delivery.js';
import { type Errand, Registers } from './registers.js';

const { SIGTRAP } = constants.signals;
const Option = { SYSGOOD: 0x1, FORK: 0x2, VFORK: 0x4, CLONE: 0x8, EXEC: 0x10, EXITKILL: 0x100000 };
const Event = { NONE: 0, EXEC: 4, STOP: 128 };
const AT_A_CALL = SIGTRAP | 0x80;

/** Whether a signal has stopped a process, with that signal, or SIGCONT has woken it. */
export type JobState = { readonly stoppedBy: number } | 'running';

export class Tracer {
  private readonly anchors = new Anchors();
  private readonly requests = new Map<number, Request['kind']>();
  private readonly errands = new Map<number, { errand: Errand; hasBegun: boolean }>();
  /** Threads that stay stopped while one of them may be an anchor, with the signal of each one's stop. */
  private readonly held = new Map<number, number>();

  constructor(private readonly filter: Filter) {}

  /** Traces a process and all that it will start. @returns whether the kernel allowed it */
  seize(pid: number): boolean {
    const options = Object.values(Option).reduce((all, option) => all | option);
    return sys(Sys.ptrace, Ptrace.SEIZE, pid, 0, options) === 0;
  }

  /** It is carried out when the thread next stops, which this makes it do. */
  take({ kind, tid }: Request): void {
    if (sys(Sys.ptrace, Ptrace.INTERRUPT, tid) === 0) this.requests.set(tid, kind);
  }

  noteEnd(tid: number): void {
    for (const table of [this.requests, this.errands, this.held]) table.delete(tid);
    this.anchors.drop(tid);
    this.anchors.forget(tid);
    this.releaseHeld();
  }

  /**
   * Lets a thread go on from a stop.
   * @param status as wait(2) gives it
   * @returns the state of its process, if the stop tells of it
   */
  noteStop(tid: number, status: number): JobState | undefined {
    const [signal, event] = [(status >> 8) & 0xff, status >> 16];
    if (event === Event.STOP) {
      this.atRest(tid, signal);
      return signal === SIGTRAP ? 'running' : { stoppedBy: signal };
    }
    if (event === Event.EXEC) this.noteEnd(tid);
    if (event !== Event.NONE) this.resume(tid);
    else if (signal === AT_A_CALL) this.atCall(tid);
    else if (!this.atSignal(tid, signal)) return { stoppedBy: signal };
    this.releaseHeld();
    return undefined;
  }

  /** @returns false for a child that is not traced, and so has stopped in the ordinary way */
  private atSignal(tid: number, signal: number): boolean {
    this.abandonErrand(tid);
    const registers = Registers.of(tid);
    if (!registers) return false;
    this.send(tid, beforeDelivery(registers, signal, this.filter));
    this.resume(tid, signal);
    return true;
  }

  /** The thread is new, or we have interrupted it, or its process stops or goes on. */
  private atRest(tid: number, signal: number): void {
    if (this.anchors.isAnchor(tid)) return;
    this.abandonErrand(tid);
    if (this.anchors.isAnyOnItsWay) return void this.held.set(tid, signal);
    const request = this.requests.get(tid);
    if (signal !== SIGTRAP) beforeStop(Registers.of(tid));
    if (signal !== SIGTRAP && request !== 'release') return void sys(Sys.ptrace, Ptrace.LISTEN, tid);
    const registers = request === 'anchor' ? Registers.of(tid) : undefined;
    if (registers?.number === Sys.exit) {
      this.requests.delete(tid);
      this.send(tid, this.anchors.make(registers));
    }
    this.resume(tid);
  }

  private atCall(tid: number): void {
    const current = this.errands.get(tid);
    if (current?.hasBegun) {
      this.errands.delete(tid);
      const registers = Registers.of(tid);
      if (registers) this.send(tid, current.errand.finish(registers.result));
    } else if (current) {
      current.hasBegun = true;
    }
    this.resume(tid);
  }

  private send(tid: number, errand: Errand | undefined): void {
    if (errand) this.errands.set(tid, { errand, hasBegun: false });
  }

  private abandonErrand(tid: number): void {
    this.errands.get(tid)?.errand.abandon();
    this.errands.delete(tid);
  }

  private releaseHeld(): void {
    for (const [tid, signal] of this.held) {
      if (this.anchors.isAnyOnItsWay) return;
      this.held.delete(tid);
      this.atRest(tid, signal);
    }
  }

  private resume(tid: number, signal = 0): void {
    let request: number = Ptrace.CONT;
    if (this.errands.has(tid)) request = Ptrace.SYSCALL;
    else if (this.requests.get(tid) === 'release' && this.requests.delete(tid)) request = Ptrace.DETACH;
    sys(Sys.ptrace, request, tid, 0, signal);
  }
}
