// The program's pipe may be a blocking one, and we must never wait on it. vmsplice(2) can be told not to wait, but takes
// its direction from the descriptor. Where that will not do, data goes by way of a pipe of our own and splice(2).
import type { ByteRing } from '../../../core/storage/byte-ring.js';
import { ForeignVector } from '../../../core/storage/foreign-vector.js';
import { openLasting } from '../machine/budget.js';
import { refusalOf, Shortfall } from '../machine/memory.js';
import { FILE_COMMANDS, FILE_REQUESTS, O_CLOEXEC, O_NONBLOCK, SPLICE_F_NONBLOCK, Sys } from '../machine/numbers.js';
import { Block, close, Scratch, sys, vectorsOf } from '../machine/system.js';
import { PageLender } from './page-lender.js';

const [F_SETPIPE_SZ, F_GETPIPE_SZ] = [1031, 1032];
/** The most that a pipe can be made to hold without privilege: the default of fs.pipe-max-size. */
const LARGEST_PIPE = 2 ** 20;
const [O_RDONLY, O_ACCMODE] = [0, 3];
export const lender = new PageLender();
const waste = new Scratch();
const queued = new Block(4);

/** It is empty between steps. */
class OwnPipe {
  readonly outlet: number;
  readonly inlet: number;
  readonly size: number;

  constructor() {
    const { bytes, address } = new Block(8);
    const open = (): number => sys(Sys.pipe2, address, O_CLOEXEC | O_NONBLOCK) || bytes.readInt32LE(0);
    this.outlet = openLasting(open, () => close(bytes.readInt32LE(4)));
    if (this.outlet < 0) throw refusalOf(this.outlet);
    this.inlet = bytes.readInt32LE(4);
    sys(Sys.fcntl, this.inlet, F_SETPIPE_SZ, LARGEST_PIPE);
    this.size = sys(Sys.fcntl, this.inlet, F_GETPIPE_SZ);
  }

  empty(): void {
    sys(Sys.read, this.outlet, waste.atLeast(this.size).address, this.size);
  }
}

let ownPipe: OwnPipe | undefined;

/** One end of a pipe of the program's. Where a method gives a count, it may give a negated errno. */
export class ProgramPipe {
  private readonly ours = (ownPipe ??= new OwnPipe());
  private readonly isOnlyRead: boolean;
  /** The most that can go in at once. */
  readonly size: number;

  private constructor(
    private readonly fd: number,
    capacity: number,
  ) {
    this.isOnlyRead = (sys(Sys.fcntl, fd, FILE_COMMANDS.F_GETFL) & O_ACCMODE) === O_RDONLY;
    this.size = Math.min(this.ours.size, capacity);
  }

  /** Undefined for any other kind of file. */
  static of(fd: number): ProgramPipe | undefined {
    const capacity = sys(Sys.fcntl, fd, F_GETPIPE_SZ);
    return capacity < 0 ? undefined : new ProgramPipe(fd, capacity);
  }

  /** How many bytes can be taken out at once: 0 only at its end. */
  get offered(): number {
    const { ours, fd } = this;
    sys(Sys.ioctl, fd, FILE_REQUESTS.FIONREAD, queued.address);
    const count = Math.min(queued.bytes.readInt32LE(0), ours.size);
    if (count > 0 && this.isOnlyRead) return count;
    // This tells an empty pipe from one that has ended, and refuses the wrong end.
    const first = sys(Sys.tee, fd, ours.inlet, 1, SPLICE_F_NONBLOCK);
    if (first <= 0) return first;
    ours.empty();
    return Math.max(first, count);
  }

  read(stretches: readonly Uint8Array[], count: number): number {
    if (this.isOnlyRead) return sys(Sys.vmsplice, this.fd, vectorsOf(stretches), stretches.length, SPLICE_F_NONBLOCK);
    const { ours } = this;
    const moved = sys(Sys.splice, this.fd, 0, ours.inlet, 0, count, SPLICE_F_NONBLOCK);
    return moved > 0 ? sys(Sys.readv, ours.outlet, vectorsOf(stretches), stretches.length) : moved;
  }

  /** @returns how many of the `count` bytes it took */
  write({ stretches, ring }: BorrowedBytes, count: number): number {
    const lent = this.isOnlyRead ? undefined : lender.lendable(stretches, count, ring);
    if (lent) return sys(Sys.vmsplice, this.fd, vectorsOf(lent), lent.length, SPLICE_F_NONBLOCK);
    const { ours } = this;
    sys(Sys.writev, ours.inlet, vectorsOf(stretches), stretches.length);
    const moved = sys(Sys.splice, ours.outlet, 0, this.fd, 0, count, SPLICE_F_NONBLOCK);
    if (moved < count) ours.empty();
    return moved;
  }
}

/** The data of a send, which leaves a pipe as the socket takes it. */
export class PipeSource extends ForeignVector {
  /** @param sendLater is given what was left in the pipe, if another reader has taken some of `length` meanwhile */
  constructor(
    private readonly pipe: ProgramPipe,
    length: number,
    private readonly sendLater: (bytes: Uint8Array) => void,
  ) {
    super(length, 1);
  }

  override skip(count: number): void {
    this.take([waste.atLeast(count).bytes.subarray(0, count)], count);
  }

  override drainToRing(ring: ByteRing, count: number): void {
    ring.appendInPlace(count, (stretches) => this.take(stretches, count));
  }

  override drainToBytes(target: Uint8Array, to: number): void {
    this.take([target.subarray(to, to + this.remaining)], this.remaining);
  }

  private take(stretches: readonly Uint8Array[], count: number): void {
    const taken = count === 0 ? 0 : Math.max(0, this.pipe.read(stretches, count));
    if (taken < count) {
      if (taken > 0) this.sendLater(Buffer.concat(stretches, taken));
      throw new Shortfall('EAGAIN', this.done + taken);
    }
    this.done += count;
  }
}

/** The target of a receive that copies nothing. It notes where the bytes lie, which holds until the socket changes. */
export class BorrowedBytes extends ForeignVector {
  stretches: Uint8Array[] = [];
  /** That of a stream, which holds them all. */
  ring: ByteRing | undefined = undefined;

  constructor(length: number) {
    super(length, 1);
  }

  override rewind(): void {
    super.rewind();
    this.stretches = [];
  }

  override fillFromRing(ring: ByteRing, from: number, count: number): void {
    this.ring = ring;
    this.stretches.push(...ring.stretches(from, count));
    this.done += count;
  }

  override fillFromBytes(source: Uint8Array, count: number): void {
    this.stretches.push(source.subarray(0, count));
    this.done += count;
  }
}
