// The seccomp listener: calls come in, answers and descriptors go out. See seccomp_unotify(2).
import { O_CLOEXEC, Sys } from './numbers.js';
import { Block, close, storeWord, sys, wordOf } from './system.js';

const Request = { RECV: 0xc0502100, SEND: 0xc0182101, ID_VALID: 0x40082102, ADDFD: 0x40182103, SET_FLAGS: 0x40082104 };
const SYNC_WAKE_UP = 1;
const FLAG_CONTINUE = 1;

/** One trapped call, as the kernel describes it. Its thread waits until it is answered. */
export class Notification {
  readonly idLow: number;
  readonly idHigh: number;
  readonly tid: number;
  readonly number: number;
  /** The arguments, as pointers or sizes. */
  readonly words: readonly number[];
  /** The same as `int`s, whose upper halves mean nothing. */
  readonly ints: readonly number[];

  constructor(fields: Int32Array) {
    this.idLow = fields[0];
    this.idHigh = fields[1];
    this.tid = fields[2];
    this.number = fields[4];
    this.ints = [fields[8], fields[10], fields[12], fields[14], fields[16], fields[18]];
    const word = (at: number): number => wordOf(fields[at], fields[at + 1]);
    this.words = [word(8), word(10), word(12), word(14), word(16), word(18)];
  }
}

export class Listener {
  private readonly incoming = new Block(80);
  private readonly incomingFields = new Int32Array(this.incoming.bytes.buffer);
  private readonly outgoing = new Block(24);
  private readonly outgoingFields = new Int32Array(this.outgoing.bytes.buffer);

  constructor(readonly fd: number) {}

  /** From Linux 6.6 the two sides can take turns on one processor, which is several times quicker. */
  takeTurns(): void {
    sys(Sys.ioctl, this.fd, Request.SET_FLAGS, SYNC_WAKE_UP);
  }

  /** Call it only when the listener is readable. Undefined means that a signal withdrew the call. */
  receive(): Notification | undefined {
    this.incomingFields.fill(0);
    if (sys(Sys.ioctl, this.fd, Request.RECV, this.incoming.address) < 0) return undefined;
    return new Notification(this.incomingFields);
  }

  /** @param result what the call returns, or a negated errno */
  answer(call: Notification, result: number): void {
    storeWord(this.outgoingFields, 1, Math.max(result, 0));
    this.request(Request.SEND, call, Math.min(result, 0), 0);
  }

  /** Lets the real kernel carry the call out. */
  pass(call: Notification): void {
    storeWord(this.outgoingFields, 1, 0);
    this.request(Request.SEND, call, 0, FLAG_CONTINUE);
  }

  /** False once the thread has been killed. */
  isWaiting(call: Notification): boolean {
    return this.request(Request.ID_VALID, call, 0, 0) === 0;
  }

  /**
   * Gives the caller a copy of one of our descriptors.
   * @returns its number there, or a negated errno
   */
  install(call: Notification, fd: number, closeOnExec: boolean): number {
    this.outgoingFields[2] = 0;
    this.outgoingFields[3] = fd;
    return this.request(Request.ADDFD, call, 0, closeOnExec ? O_CLOEXEC : 0);
  }

  close(): void {
    close(this.fd);
  }

  /** Each of the structures starts with the id, and ends with two 32-bit fields. */
  private request(request: number, call: Notification, lastButOne: number, last: number): number {
    const fields = this.outgoingFields;
    fields[0] = call.idLow;
    fields[1] = call.idHigh;
    fields[4] = lastButOne;
    fields[5] = last;
    return sys(Sys.ioctl, this.fd, request, this.outgoing.address);
  }
}
