import { type ErrorCode, fail, type Failure, type Outcome, type Step, Wait, type WaitTerms } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { signalOwner } from '../file/groups.js';
import { ANY_EVENT, OpenFile, Poll } from '../file/open-file.js';
import type { Chain } from '../storage/chain.js';
import { copyFields } from '../storage/copy-fields.js';
import type { AcceptQueue } from './accept-queue.js';
import { acceptInheritsBindingFlags, acceptInheritsTimeouts } from './accept.quirks.js';
import { shutdownRdDiscards, shutdownRdFreesBuffer } from './close.quirks.js';
import type { SocketKernel } from './kernel.js';
import { Msg, type ReceiveRequest, type SendRequest } from './message.js';
import type { SocketName } from './name.js';
import { shutdownRdClearsOptions } from './option.quirks.js';
import type { ReceiveTurn } from './receive-turn.js';
import { signalsNeedAsync } from './send.quirks.js';
import type { WakeTimes } from './time-limit.js';
import type { WaitingSend } from './waiting-send.js';

/** A family and a type, by the names of their constants. */
export interface SocketKind {
  readonly family: string;
  readonly type: string;
}

/** `finished` is a connection that is over: reset, refused, timed out, or closed from both ends. */
export type Phase = 'unconnected' | 'listening' | 'connecting' | 'connected' | 'finished';

/** The options that every kind of socket has. Times are in milliseconds. */
class SocketOptions {
  reuseAddress = false;
  reusePort = false;
  balancePort = false;
  exclusiveBind = false;
  /** Lets other users bind the same port. */
  sharesWithOtherUsers = false;
  keepAlive = false;
  dontRoute = false;
  broadcast = false;
  oobInline = false;
  noSigpipe = false;
  sendAll = false;
  timestamps = false;
  /** Whether a datagram dropped for lack of room raises ENOBUFS. */
  reportsOverflow = false;
  lingers = false;
  lingerSeconds = 0;
  sendBuffer = 0;
  receiveBuffer = 0;
  /** A size that the program chose no longer grows by itself. */
  sendBufferIsSet = false;
  receiveBufferIsSet = false;
  /** What the program set or its reading called for, where the buffer can be larger than that for a time; 0 if neither. */
  idealReceiveBuffer = 0;
  sendLowWater = 1;
  receiveLowWater = 1;
  sendTimeout = Infinity;
  receiveTimeout = Infinity;
  /** A personality's own. Accepted sockets share their listener's, so it is replaced and never changed. */
  kept: ReadonlyMap<object, unknown> | undefined = undefined;
}

function differInBindingFlags(a: SocketOptions, b: SocketOptions): boolean {
  const inReuse = a.reuseAddress !== b.reuseAddress || a.reusePort !== b.reusePort || a.balancePort !== b.balancePort;
  return (
    inReuse || a.broadcast !== b.broadcast || a.timestamps !== b.timestamps || a.reportsOverflow !== b.reportsOverflow
  );
}

function differInTimeouts(a: SocketOptions, b: SocketOptions): boolean {
  const inSending = a.sendTimeout !== b.sendTimeout || a.sendLowWater !== b.sendLowWater;
  return inSending || a.receiveTimeout !== b.receiveTimeout || a.receiveLowWater !== b.receiveLowWater;
}

/** What an accepted socket keeps of its `own` options, whatever its listener has. */
function notInherited(
  kernel: SocketKernel,
  own: SocketOptions,
  given: SocketOptions,
): Partial<SocketOptions> | undefined {
  let kept: Partial<SocketOptions> | undefined;
  if (differInBindingFlags(own, given) && !kernel.ask(acceptInheritsBindingFlags)) {
    const { reuseAddress, reusePort, balancePort, broadcast, timestamps, reportsOverflow } = own;
    kept = { reuseAddress, reusePort, balancePort, broadcast, timestamps, reportsOverflow };
  }
  if (!differInTimeouts(own, given) || kernel.ask(acceptInheritsTimeouts)) return kept;
  const { sendTimeout, receiveTimeout, sendLowWater, receiveLowWater } = own;
  return { ...kept, sendTimeout, receiveTimeout, sendLowWater, receiveLowWater };
}

/** What all sockets have in common, and what each protocol must supply. */
export abstract class Socket extends OpenFile {
  declare readonly kernel: SocketKernel;
  readonly options = new SocketOptions();
  phase: Phase = 'unconnected';
  /** An error from the network, to be reported once. */
  error: ErrorCode | undefined = undefined;
  receiveShut = false;
  sendShut = false;
  /** Whether what arrives is thrown away, after `shutdown`. */
  discardsInput = false;
  /** Whether `shutdown` took its receive buffer, and SO_RCVBUF has not given it another. */
  hasFreedBuffer = false;
  acceptQueue: AcceptQueue | undefined = undefined;
  /** The sends that wait for room, in the order of their turns. */
  waitingSends: Chain<WaitingSend> | undefined = undefined;
  receiveTurn: ReceiveTurn | undefined = undefined;
  wakeTimes: WakeTimes | undefined = undefined;
  uid = 0;

  constructor(
    kernel: SocketKernel,
    readonly kind: SocketKind,
    readonly protocol: number,
  ) {
    super(kernel);
    this.options.sendLowWater = kernel.limits.sendLowWater;
  }

  abstract bind(name: SocketName, task: Caller): Outcome<void>;
  abstract connect(name: SocketName, task: Caller): Step<void>;
  abstract send(request: SendRequest): Step<number>;
  abstract receive(request: ReceiveRequest): Step<number>;
  abstract shutdown(receiving: boolean, sending: boolean): Outcome<void>;
  abstract localName(): SocketName;
  /** The peer's name, whether or not the connection still stands. */
  abstract remoteName(): SocketName;
  /** FIONREAD. */
  abstract bytesToRead(): Outcome<number>;

  /** Whether this kind of socket can listen and accept at all. */
  get takesConnections(): boolean {
    return false;
  }

  /** Whether `getpeername` has an answer. */
  get hasPeer(): boolean {
    return this.phase === 'connected';
  }

  /** Bytes that were sent and are still held. */
  get bytesUnacknowledged(): number {
    return 0;
  }

  listen(_backlog: number, _task: Caller): Outcome<void> {
    return fail('EOPNOTSUPP');
  }

  /** The error of a send that has a `badControl`. A protocol may check other things first. */
  refuseControl({ badControl }: SendRequest): Failure {
    return badControl as Failure;
  }

  /** A last look at a queued connection before `accept` hands it out. */
  admit(): Outcome<void> {
    return undefined;
  }

  /** Ends a connection abruptly. */
  abort(): void {
    this.close();
  }

  /** SHUT_RD. @returns whether what is queued is to be thrown away */
  protected stopReceiving(): boolean {
    this.receiveShut = true;
    this.discardsInput = this.kernel.ask(shutdownRdDiscards);
    this.hasFreedBuffer = this.discardsInput && this.kernel.ask(shutdownRdFreesBuffer);
    if (this.hasFreedBuffer && this.kernel.ask(shutdownRdClearsOptions)) {
      this.options.receiveLowWater = 0;
      this.options.receiveTimeout = Infinity;
    }
    return this.discardsInput;
  }

  /** Lets the protocol act on an option that has just been set. */
  optionsChanged(): void {
    // Calls that wait look again, but no event has come about.
    this.waiters.wake(0);
  }

  /** Copies a listener's options to the socket made for a new connection. */
  inherit(listener: Socket): void {
    const kept = notInherited(this.kernel, this.options, listener.options);
    copyFields(this.options, listener.options);
    if (kept) Object.assign(this.options, kept);
    this.uid = listener.uid;
  }

  /** SO_ERROR. */
  collectError(): ErrorCode | undefined {
    return this.takeError()?.code;
  }

  takeError(): Failure | undefined {
    const { error } = this;
    if (error === undefined) return undefined;
    this.error = undefined;
    return this.failureFor(error);
  }

  /** The failure that reports a pending error. */
  protected failureFor(error: ErrorCode): Failure {
    return fail(error);
  }

  raise(error: ErrorCode): void {
    this.error = error;
    this.wake(ANY_EVENT);
  }

  /** Tells waiting calls, and the owner of an O_ASYNC socket, that `events` may have come about. */
  wake(events: number): void {
    this.waiters.wake(events);
    if (this.signalsIo) signalOwner(this, 'SIGIO', events);
  }

  announceUrgentData(): void {
    this.waiters.wake(Poll.POLLPRI);
    if (this.owner !== 0 && (this.signalsIo || !this.kernel.ask(signalsNeedAsync)))
      signalOwner(this, 'SIGURG', Poll.POLLPRI);
  }

  mayBlock(flags: number): boolean {
    return this.nonblocking === false && (flags & Msg.MSG_DONTWAIT) === 0;
  }

  deadlineAfter(timeout: number): number {
    return timeout === Infinity ? Infinity : this.kernel.scheduler.now() + timeout;
  }

  /** Waits for something to happen to this socket. */
  wait<T>(retry: () => Step<T>, terms: WaitTerms<T> = {}): Wait<T> {
    terms.holds = this;
    return new Wait([this.waiters], retry, terms);
  }
}
