import type { Step } from '../../core/base/step.js';
import type { Auditor } from './auditor.js';
import type { BufferPool } from './buffers.js';
import type { Caller, Callers } from './caller.js';
import type { Dialect, Dialects } from './dialect/dialect.js';
import type { StandIns } from './files/stand-ins.js';
import type { Twins } from './files/twins.js';
import type { Gateway } from './gateway.js';
import type { Notification } from './machine/listener.js';
import type { Memory } from './machine/memory.js';
import type { Request } from './machine/protocol.js';
import { Block } from './machine/system.js';

/** The result that leaves a call to the real kernel. No call of ours returns it. */
export const PASS = -1;

/** Carries out one system call. It may throw a `Refusal`. */
export type Handler = (call: TrappedCall) => Step<number>;

/** The process that traces the program. */
export interface Keeper {
  readonly pid: number;
  request(request: Request): void;
  /** From now on some thread may go without it. */
  noteUntraced(): void;
  /** From now on it tells of each signal that is delivered. */
  reportDeliveries(): void;
}

/** What the handlers of all calls share. */
export interface Facilities {
  readonly gateway: Gateway;
  readonly auditor: Auditor;
  readonly callers: Callers;
  readonly keeper: Keeper;
  readonly standIns: StandIns;
  readonly twins: Twins;
  readonly buffers: BufferPool;
  readonly dialects: Dialects;
}

/** A system call of the program, from its arrival to its answer. */
export class TrappedCall {
  /** The arguments, as pointers or sizes. */
  readonly words: readonly number[];
  /** The same as `int`s. */
  readonly ints: readonly number[];
  readonly memory: Memory;
  /** The call of polysock's that it came to. */
  name = '';
  /** The signals that `ppoll` and its kin block while they wait, in place of those that the thread does. */
  signalMask: bigint | undefined = undefined;
  /** The descriptors of stand-ins that such a call waits on. */
  standIns: readonly number[] = [];
  /** Whether it has been given a descriptor. */
  hasInstalled = false;
  /** Whether the descriptors that it is given close on `exec`, whatever the platform's call says. */
  closesOnExec = false;
  /** Whether it is `poll` or `select`, which take nothing, and go on where they were after a stop. */
  onlyLooks = false;
  /** Another thread of its process that was stopped when it was last looked at. */
  stoppedSibling: string | undefined = undefined;
  private pooled: Block | undefined = undefined;

  /** @param deadline when it must stop waiting, if the kernel has started it again */
  constructor(
    readonly facilities: Facilities,
    readonly notification: Notification,
    readonly caller: Caller,
    readonly deadline: number,
  ) {
    this.words = notification.words;
    this.ints = notification.ints;
    this.memory = caller.thread.memory;
  }

  /** The form that its structures and errors have. */
  get dialect(): Dialect {
    return this.facilities.dialects.of(this.words[0]);
  }

  /** Makes a call of the platform. */
  invoke<T>(name: string, ...parameters: unknown[]): Step<T> {
    this.name = name;
    return this.facilities.gateway.invoke(this.caller, name, parameters) as Step<T>;
  }

  /** Names in the closing report something that it asks for, and does not get. */
  noteUnreproduced(feature: string): void {
    this.facilities.auditor.findings.count('notReproduced', feature);
  }

  /** Memory of at least this size, until the call ends. */
  buffer(size: number): Block {
    return this.pooled ? new Block(size) : (this.pooled = this.facilities.buffers.take(size));
  }

  end(): void {
    this.caller.descriptors.endCall();
    if (this.pooled) this.facilities.buffers.giveBack(this.pooled);
  }
}
