// The core's extension points: what a personality may plug in, beside its numbers and answers.
import type { z } from 'zod';
import type { Abi } from '../abi/abi.js';
import type { Fact } from '../base/evidence.js';
import type { ErrorCode, Failure, Outcome, Step } from '../base/step.js';
import type { Declaration } from '../quirks/answers.js';
import type { Limits } from '../quirks/limits.js';
import type { Answer } from '../quirks/quirk.js';
import type { Mechanism } from '../socket/option.js';
import type { Socket, SocketKind } from '../socket/socket.js';
import type { Kernel } from './kernel.js';
import type { Task } from './task.js';

/** One kind of socket that `socket()` can make. Its fields name constants. */
export interface SocketType extends SocketKind {
  /** The protocol that 0 stands for; `'any'` if every number is taken as given, `'none'` if the family has none. */
  readonly protocol: string;
  readonly privileged?: boolean;
  create(kernel: Kernel, kind: SocketKind, protocol: number): Outcome<Socket>;
  /** For `socketpair`. */
  createPair?(kernel: Kernel, kind: SocketKind, task: Task): Outcome<readonly [Socket, Socket]>;
}

/** Turns a C structure into the object that programs use, and back. */
export interface StructCodec {
  /** Left out for a structure that programs only read. Gives undefined for an object of another shape. */
  encode?(value: object, abi: Abi): Uint8Array | undefined;
  decode(bytes: Uint8Array, abi: Abi): object;
}

/** The addresses of a family that the core does not know. Its sockets get them as raw bytes, in a `ForeignName`. */
export interface AddressFamily extends Required<StructCodec> {
  /** The name of its constant. */
  readonly family: string;
}

/** A socket option as one platform offers it. */
export interface OptionBinding {
  /** The constant for its level, such as `'SOL_SOCKET'`. */
  readonly level: string;
  /** What it does. Left out, the platform defines the constant but refuses the option. */
  readonly mechanism?: Mechanism;
  /** Allows one direction only. */
  readonly only?: 'get' | 'set';
  /** The sockets on which it can be set, if not all that have it. */
  readonly settableOn?: (socket: Socket) => boolean;
  /** The error when it is refused, in place of the answer to `option-unknown`. */
  readonly refusal?: ErrorCode;
  /** For a mechanism that deals in bytes, how they look as an object. */
  readonly struct?: StructCodec;
  /** The values that may be set. Others give `rangeError`, by default EINVAL. */
  readonly range?: readonly [min: number, max: number];
  readonly rangeError?: ErrorCode;
  /**
   * How a number is stored, where that is not an `int`. With `up-to-int`, no bytes at all stand for 0. With
   * `int-or-one-byte`, two or three bytes are too few for an `int` and no byte. With `exact`, no more bytes may follow a structure.
   */
  readonly size?: 'byte' | 'int-or-byte' | 'int-or-one-byte' | 'up-to-int' | 'exact';
  /** For a constant that names an option at a second level too. */
  readonly alsoAt?: OptionBinding;
  /** What a flag that is on reads as, in place of the answer to `getsockopt-flag-bit`. */
  readonly readsAs?: number;
}

/** Carries out one ioctl on a socket, and returns what C would store through the argument. */
export type Ioctl = (socket: Socket, argument: unknown, task: Task) => Outcome<unknown>;

/** A method of a process. Its step gets the program's arguments unchecked; a `Task` that it returns becomes a process. */
export interface Call {
  /** Whether it can block, and so returns a promise. */
  readonly blocks: boolean;
  step(task: Task, ...parameters: never[]): Step<unknown>;
}

/** What a host setting changes. */
export interface Tuning {
  readonly limits?: Partial<Limits>;
  readonly quirks?: Readonly<Record<string, Answer>>;
  /** Runs once the host exists. */
  readonly apply?: (kernel: Kernel) => void;
}

/** A host setting under the platform's own name, such as a sysctl: a schema that turns its value into a tuning. */
export type Setting = z.ZodType<Tuning>;

/** Calls, socket types and quirks that a personality brings along. */
export interface Extension {
  /** New calls, or replacements for the core's. Where two extensions name one, the earlier wins. */
  readonly calls?: Readonly<Record<string, Call>>;
  /** Calls that the platform has and polysock does not, which must not be reported as missing from it. */
  readonly unreproducedCalls?: readonly string[];
  /** Read-only properties of a process. */
  readonly properties?: Readonly<Record<string, (task: Task) => unknown>>;
  /** Methods of a host. */
  readonly hostMethods?: Readonly<Record<string, (kernel: Kernel, ...parameters: never[]) => unknown>>;
  /** Where two describe one kind of socket, the earlier wins. */
  readonly socketTypes?: readonly SocketType[];
  readonly addressFamilies?: readonly AddressFamily[];
  /** Further numbers that stand for a family, with the name of its constant. */
  readonly familyAliases?: Readonly<Record<number, string>>;
  /** Its quirks, tables and compounds. */
  readonly quirks?: readonly Declaration[];
  /** Runs when a host is made. */
  readonly boot?: (kernel: Kernel) => void;
  /** Runs when a host crashes, after its processes have ended. */
  readonly afterCrash?: (kernel: Kernel) => void;
  /** May refuse any call before it starts. */
  readonly beforeCall?: (task: Task, name: string, parameters: readonly unknown[]) => Failure | undefined;
  /** Runs when a process ends, while its descriptors are still open. */
  readonly beforeExit?: (task: Task) => void;
}

/** A table that can extend its parent's; `null` removes an entry. */
export type Table<T> = Readonly<Record<string, Fact<T> | null>>;
