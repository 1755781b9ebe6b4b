// An extension that is written outside the package, as its author sees it. All of this is public.
import type { Numbers } from '../../../core/abi/abi.js';
import type { Address, AddressArgument } from '../../../core/abi/values.js';
import type { ErrorCode, Outcome, Step } from '../../../core/base/step.js';
import type { Extension as ExtensionParts } from '../../../core/kernel/parts.js';
import type { Answer, Quirk } from '../../../core/quirks/quirk.js';

/** What `defineExtension` gives, for the `extensions` of `definePersonality`. Its parts are not public. */
export type Extension = Pick<ExtensionParts, 'quirks' | 'calls' | 'socketTypes'>;

/** What `defineExtension` takes. */
export interface ExtensionDefinition {
  /** Every quirk, check list and table that its calls and protocols ask. */
  readonly quirks?: readonly (Quirk | Readonly<Record<string, Quirk>>)[];
  /** New calls, and replacements for the platform's, by name. */
  readonly calls?: Readonly<Record<string, CallDefinition>>;
  /** New types of socket. */
  readonly socketTypes?: readonly SocketTypeDefinition[];
}

/** One host's kernel, as an extension sees it. */
export interface ExtensionKernel {
  /** The platform's constants. Reading one that it lacks throws. */
  readonly constants: Numbers;
  /** The host's answer. Ask only where it can matter, since `blame` searches the quirks that a run asked. */
  ask<A extends Answer>(quirk: Quirk<string, A>): A;
  /** Milliseconds on the network's clock. */
  now(): number;
  /** This host's one instance of a class, made on first use. */
  state<T>(kind: new (kernel: ExtensionKernel) => T): T;
}

/** A method of a process. */
export interface CallDefinition {
  /** Whether it can wait, and so gives the program a promise. */
  readonly blocks: boolean;
  /** Carries out the call, without ever blocking. It gets the program's arguments unchecked. */
  step(process: CallingProcess, ...parameters: never[]): Step<unknown>;
}

/** The process that makes a call. */
export interface CallingProcess {
  /** Its host's kernel. */
  readonly kernel: ExtensionKernel;
  /** The process id. */
  readonly pid: number;
  /** The user id. */
  readonly uid: number;
  /** Takes the step of a call as the platform has it without this extension, so that a replacement can build on it. */
  call<T = unknown>(name: string, ...parameters: unknown[]): Step<T>;
  /** The protocol behind a descriptor. Fails with EBADF, ENOTSOCK, or EOPNOTSUPP if it is not of that class. */
  protocolOf<P extends Protocol>(fd: unknown, kind: abstract new (...parameters: never[]) => P): Outcome<P>;
}

/** A type of socket that keeps message boundaries, and whose packets travel as its family's datagrams. */
export interface SocketTypeDefinition {
  /** The constant of a family that has SOCK_DGRAM, such as `'AF_INET'`. */
  readonly family: string;
  /** The constant of the type. One that the platform lacks needs a number in `abi.constants`. */
  readonly type: string;
  /** Runs for each new socket. */
  open(socket: ProtocolSocket): Protocol;
}

/** The protocol's half of one socket. */
export interface Protocol {
  /** While this is false, a send waits and `poll` does not report the socket writable. Left out, there is always room. */
  readonly hasRoom?: boolean;
  /** Takes a message from the program, or refuses it. */
  send(message: Uint8Array, to: Address): Outcome<void>;
  /** Takes a packet from the network. An AF_UNIX sender may have no address. */
  receive(packet: Uint8Array, from: Address | undefined): void;
  /** Runs once, when the last descriptor is closed or the host crashes. It can still transmit. */
  close?(): void;
}

/** The socket layer's half: addresses, options, the receive buffer, waiting and readiness. */
export interface ProtocolSocket {
  /** Its host's kernel. */
  readonly kernel: ExtensionKernel;
  /** Sends a packet, and fails as `sendto` would. One for which there is no room is lost, as on a wire. */
  transmit(packet: Uint8Array, to: AddressArgument): Outcome<void>;
  /**
   * Queues a message for the program.
   * @returns false if the receive buffer is full or shut, so that the message is dropped
   */
  deliver(message: Uint8Array, from: Address | undefined): boolean;
  /** Leaves an error for the next send, receive, wait or SO_ERROR. */
  raise(code: ErrorCode): void;
  /**
   * Calls back after a time, unless the socket has closed by then.
   * @returns a function that cancels it
   */
  after(milliseconds: number, callback: () => void): () => void;
  /** A step that ends once `isDone`, or with the socket's error. It fails with EAGAIN if the socket may not block. */
  waitUntil(isDone: () => boolean): Step<void>;
}
