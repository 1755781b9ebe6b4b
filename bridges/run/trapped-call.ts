import type { Step } from '../../core/base/step.js';
import type { Auditor } from './auditor.js';
import type { BufferPool } from './buffers.js';
import type { Caller, Callers } from './caller.js';
import type { Twins } from './files/twins.js';
import type { Gateway } from './gateway.js';
import type { Notification } from './machine/listener.js';
import type { Memory } from './machine/memory.js';
import { Block } from './machine/system.js';

/** The result that leaves a call to the real kernel. No call of ours returns it. */
export const PASS = -1;

/** Carries out one system call. It may throw a `Refusal`. */
export type Handler = (call: TrappedCall) => Step<number>;

/** What the handlers of all calls share. */
export interface Facilities {
  readonly gateway: Gateway;
  readonly auditor: Auditor;
  readonly callers: Callers;
  readonly twins: Twins;
  readonly buffers: BufferPool;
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
  private pooled: Block | undefined = undefined;

  constructor(
    readonly facilities: Facilities,
    readonly notification: Notification,
    readonly caller: Caller,
  ) {
    this.words = notification.words;
    this.ints = notification.ints;
    this.memory = caller.thread.memory;
  }

  /** Makes a call of the platform. */
  invoke<T>(name: string, ...parameters: unknown[]): Step<T> {
    this.name = name;
    return this.facilities.gateway.invoke(this.caller, name, parameters) as Step<T>;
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
