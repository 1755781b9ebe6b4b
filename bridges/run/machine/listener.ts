// The seccomp listener: calls come in, answers and descriptors go out. See seccomp_unotify(2).
import { O_CLOEXEC, Sys } from './numbers.js';
import { mayDropAnswers } from './release.js';
import { Block, close, storeWord, sys, wordOf } from './system.js';

const Request = { RECV: 0xc0502100, SEND: 0xc0182101, ID_VALID: 0x40082102, ADDFD: 0x40182103, SET_FLAGS: 0x40082104 };
const SYNC_WAKE_UP = 1;
const FLAG_CONTINUE = 1;
const ADDFD_FLAG_SETFD = 1;
/** Above any limit on open files. */
const IMPOSSIBLE_FD = 2 ** 31 - 1;

/** One trapped call, as the kernel describes it. Its thread waits until it is answered. */
export class Notification {
  readonly idLow: number;
  readonly idHigh: number;
  readonly tid: number;
  readonly number: number;
  /** One of `Arch`. */
  readonly arch: number;
  /** The arguments, as pointers or sizes. */
  readonly words: readonly number[];
  /** The same as `int`s, whose upper halves mean nothing. */
  readonly ints: readonly number[];

  constructor(fields: Int32Array) {
    this.idLow = fields[0];
    this.idHigh = fields[1];
    this.tid = fields[2];
    this.number = fields[4];
    this.arch = fields[5];
    this.ints = [fields[8], fields[10], fields[12], fields[14], fields[16], fields[18]];
    this.words = [
      wordOf(fields[8], fields[9]),
      wordOf(fields[10], fields[11]),
      wordOf(fields[12], fields[13]),
      wordOf(fields[14], fields[15]),
      wordOf(fields[16], fields[17]),
      wordOf(fields[18], fields[19]),
    ];
  }
}

export class Listener {
  private readonly incoming = new Block(80);
  private readonly incomingFields = new Int32Array(this.incoming.bytes.buffer);
  private readonly outgoing = new Block(24);
  private readonly outgoingFields = new Int32Array(this.outgoing.bytes.buffer);

  /** How many calls were taken back, by a signal, before they were received. Each leaves a gap among the ids. */
  withdrawn = 0;
  /** Whether the kernel may drop an answer that `secure` has not prepared. */
  readonly mayDropAnswers = mayDropAnswers();
  private nextId: number | undefined = undefined;

  constructor(readonly fd: number) {}

  /** From Linux 6.6 the two sides can take turns on one processor, which is several times quicker. */
  takeTurns(): void {
    sys(Sys.ioctl, this.fd, Request.SET_FLAGS, SYNC_WAKE_UP);
  }

  /** Call it only when the listener is readable. Undefined means that a signal withdrew the call. */
  receive(): Notification | undefined {
    this.incomingFields.fill(0);
    if (sys(Sys.ioctl, this.fd, Request.RECV, this.incoming.address) < 0) return undefined;
    const call = new Notification(this.incomingFields);
    this.withdrawn += (call.idLow - (this.nextId ?? call.idLow)) | 0;
    this.nextId = call.idLow + 1;
    return call;
  }

  /** @param result what the call returns, or a negated errno */
  answer(call: Notification, result: number): void {
    if (this.mayDropAnswers) this.secure(call);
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

  /**
   * Only a thread that still sleeps interruptibly can lose its answer. Asked to take a descriptor, it wakes, fails for
   * the number, and goes back to a sleep that no signal but SIGKILL ends.
   */
  private secure(call: Notification): void {
    this.outgoingFields[2] = ADDFD_FLAG_SETFD;
    this.outgoingFields[3] = this.fd;
    this.request(Request.ADDFD, call, IMPOSSIBLE_FD, 0);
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
