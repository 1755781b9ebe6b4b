// The core's extension points: what a personality may plug in, beside its numbers and answers.
import type { z } from 'zod';
import type { Kernel } from '../kernel.js';
import type { Task } from '../process/task.js';
import type { SendRequest } from '../socket/message.js';
import type { Mechanism } from '../socket/option.js';
import type { Socket, SocketKind } from '../socket/socket.js';
import type { ErrorCode, Outcome, Step } from '../step.js';
import type { Fact } from './evidence.js';
import type { Limits } from './limits.js';
import type { Answer, Quirk } from './quirk.js';

/** One kind of socket that `socket()` can make. Its fields name constants. */
export interface SocketType extends SocketKind {
  /** The protocol that 0 stands for; `'any'` if every number is taken as given. */
  readonly protocol: string;
  readonly privileged?: boolean;
  create(kernel: Kernel, kind: SocketKind, protocol: number): Outcome<Socket>;
}

/** A socket option as one platform offers it. */
export interface OptionBinding {
  /** The constant for its level, such as `'SOL_SOCKET'`. */
  readonly level: string;
  /** What it does. Left out, the platform defines the constant but refuses the option. */
  readonly mechanism?: Mechanism;
  /** Allows one direction only. */
  readonly only?: 'get' | 'set';
  /** The values that may be set. Others give `rangeError`, by default EINVAL. */
  readonly range?: readonly [min: number, max: number];
  readonly rangeError?: ErrorCode;
  /** How a number is stored, where that is not an `int`. */
  readonly size?: 'byte' | 'int-or-byte';
  /** What a flag that is on reads as, in place of the answer to `getsockopt-flag-bit`. */
  readonly readsAs?: number;
}

/** Carries out one ioctl on a socket, and returns what C would store through the argument. */
export type Ioctl = (socket: Socket, argument: unknown, task: Task) => Outcome<unknown>;

/** Applies one kind of control message to the send that carries it. */
export interface ControlBinding {
  readonly level: string;
  apply(request: SendRequest, data: Uint8Array, socket: Socket): Outcome<void>;
}

/** A call that only some platforms have. */
export interface ExtensionCall {
  /** Whether it can block, and so returns a promise. */
  readonly blocks: boolean;
  step(task: Task, ...parameters: never[]): Step<unknown>;
}

/** What a host setting changes. */
export interface Tuning {
  readonly limits?: Partial<Limits>;
  readonly quirks?: Readonly<Record<string, Answer>>;
}

/** A host setting under the platform's own name, such as a sysctl: a schema that turns its value into a tuning. */
export type Setting = z.ZodType<Tuning>;

/** Calls, socket types and quirks that a personality brings along. */
export interface Extension {
  readonly calls?: Readonly<Record<string, ExtensionCall>>;
  readonly socketTypes?: readonly SocketType[];
  readonly quirks?: readonly Quirk[];
}

/** A table that can extend its parent's; `null` removes an entry. */
export type Table<T> = Readonly<Record<string, Fact<T> | null>>;
