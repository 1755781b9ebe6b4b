// The program's pipe may be a blocking one, and we must never wait on it. So data goes by way of a pipe of our own:
// between two pipes, tee(2) and splice(2) can be told not to wait, and they copy nothing.
import type { ByteRing } from '../../../core/storage/byte-ring.js';
import { ForeignVector } from '../../../core/storage/foreign-vector.js';
import { openLasting } from '../machine/budget.js';
import { refusalOf, Shortfall } from '../machine/memory.js';
import { AT_FDCWD, O_CLOEXEC, O_NONBLOCK, SPLICE_F_NONBLOCK, Sys } from '../machine/numbers.js';
import { Block, close, Scratch, shortPath, sys, vectorsOf } from '../machine/system.js';

const [F_SETPIPE_SZ, F_GETPIPE_SZ] = [1031, 1032];
const O_WRONLY = 1;
/** The most that a pipe can be made to hold without privilege: the default of fs.pipe-max-size. */
const LARGEST_PIPE = 2 ** 20;
const waste = new Scratch();

/** It is empty between steps. */
class OwnPipe {
  readonly outlet: number;
  readonly inlet: number;
  readonly size: number;
  private readonly nullDevice: number;

  constructor() {
    const { bytes, address } = new Block(8);
    const open = (): number => sys(Sys.pipe2, address, O_CLOEXEC | O_NONBLOCK) || bytes.readInt32LE(0);
    this.outlet = openLasting(open, () => close(bytes.readInt32LE(4)));
    if (this.outlet < 0) throw refusalOf(this.outlet);
    this.inlet = bytes.readInt32LE(4);
    sys(Sys.fcntl, this.inlet, F_SETPIPE_SZ, LARGEST_PIPE);
    this.size = sys(Sys.fcntl, this.inlet, F_GETPIPE_SZ);
    this.nullDevice = sys(Sys.openat, AT_FDCWD, shortPath('/dev/null'), O_WRONLY | O_CLOEXEC);
  }

  empty(): void {
    if (this.nullDevice >= 0) sys(Sys.splice, this.outlet, 0, this.nullDevice, 0, this.size, SPLICE_F_NONBLOCK);
    else sys(Sys.read, this.outlet, waste.atLeast(this.size).address, this.size);
  }
}

let ownPipe: OwnPipe | undefined;

/** One end of a pipe of the program's. Where a method gives a count, it may give a negated errno. */
export class ProgramPipe {
  private readonly ours = (ownPipe ??= new OwnPipe());

  constructor(private readonly fd: number) {}

  /** The most that can go in at once. */
  get size(): number {
    return Math.min(this.ours.size, sys(Sys.fcntl, this.fd, F_GETPIPE_SZ));
  }

  /** How many of `most` bytes can be taken out at once. */
  offered(most: number): number {
    const count = this.tee(most);
    if (count > 0) this.ours.empty();
    return count;
  }

  /** Takes out exactly `count` bytes, or none if another reader has been quicker. @returns whether it took them */
  read(stretches: readonly Uint8Array[], count: number): boolean {
    const { ours } = this;
    const isThere = this.tee(count) === count;
    if (isThere) {
      sys(Sys.readv, ours.outlet, vectorsOf(stretches), stretches.length);
      sys(Sys.splice, this.fd, 0, ours.inlet, 0, count, SPLICE_F_NONBLOCK);
    }
    ours.empty();
    return isThere;
  }

  /** @returns how many of the `count` bytes it took */
  write(stretches: readonly Uint8Array[], count: number): number {
    const { ours } = this;
    sys(Sys.writev, ours.inlet, vectorsOf(stretches), stretches.length);
    const moved = sys(Sys.splice, ours.outlet, 0, this.fd, 0, count, SPLICE_F_NONBLOCK);
    if (moved < count) ours.empty();
    return moved;
  }

  private tee(count: number): number {
    return sys(Sys.tee, this.fd, this.ours.inlet, Math.min(count, this.ours.size), SPLICE_F_NONBLOCK);
  }
}

/** The data of a send, which leaves a pipe as the socket takes it. */
export class PipeSource extends ForeignVector {
  constructor(
    private readonly pipe: ProgramPipe,
    length: number,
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
    if (count > 0 && !this.pipe.read(stretches, count)) throw new Shortfall('EAGAIN', this.done);
    this.done += count;
  }
}

/** The target of a receive that copies nothing. It notes where the bytes lie, which holds until the socket changes. */
export class BorrowedBytes extends ForeignVector {
  stretches: Uint8Array[] = [];

  constructor(length: number) {
    super(length, 1);
  }

  override rewind(): void {
    super.rewind();
    this.stretches = [];
  }

  override fillFromRing(ring: ByteRing, from: number, count: number): void {
    this.stretches.push(...ring.stretches(from, count));
    this.done += count;
  }

  override fillFromBytes(source: Uint8Array, count: number): void {
    this.stretches.push(source.subarray(0, count));
    this.done += count;
  }
}
