import { type Held, type Step, WaitQueue } from '../base/step.js';
import type { FileKernel } from './kernel.js';

/** Readiness, as the core sees it. The names are those of the constants that they stand for. */
export const Poll = {
  POLLIN: 0x01,
  POLLPRI: 0x02,
  POLLOUT: 0x04,
  POLLERR: 0x08,
  POLLHUP: 0x10,
  POLLNVAL: 0x20,
  POLLRDNORM: 0x40,
  POLLRDBAND: 0x80,
  POLLWRNORM: 0x100,
  POLLWRBAND: 0x200,
  POLLRDHUP: 0x2000,
} as const;

export const READABLE = Poll.POLLIN | Poll.POLLRDNORM;
export const WRITABLE = Poll.POLLOUT | Poll.POLLWRNORM;
export const ANY_EVENT = 0xffff;

/** An open file description: what descriptors refer to, and share after `dup` or `fork`. */
export abstract class OpenFile {
  readonly waiters = new WaitQueue();
  references = 0;
  /** Which flag made it non-blocking, since some platforms have two. */
  nonblocking: false | 'O_NONBLOCK' | 'O_NDELAY' = false;
  /** O_ASYNC. */
  signalsIo = false;
  /** The process that gets SIGIO and SIGURG; 0 for none, and negative for a group. */
  owner = 0;
  /** Whether `write` or `writev` has ever taken data for it. */
  wasWritten = false;

  constructor(readonly kernel: FileKernel) {}

  /** Whether a child gets it too. */
  get survivesFork(): boolean {
    return true;
  }

  /** Whether it can be sent to another process. */
  get canBePassed(): boolean {
    return true;
  }

  retain(): void {
    if (this.references++ === 0) this.kernel.openFiles++;
  }

  /** Gives up one reference. With the last the file closes, and the caller may wait for that if it likes. */
  release(): Step<void> {
    if (--this.references > 0) return this.kernel.unix.noteRelease(this);
    this.kernel.openFiles--;
    this.waiters.wake(Poll.POLLNVAL);
    return this.close();
  }

  /** @param asked the bits that the caller wants, for a file whose answer depends on them */
  abstract poll(asked?: number): number;

  protected abstract close(): Step<void>;
}

/** The files that a `poll` or `select` keeps open while it waits, and the descriptors by which it knows them. */
export class PolledFiles implements Held {
  /** False where it only watches them. */
  keepsOpen = true;
  /** Only a `poll` can do without a descriptor that is closed under it. */
  onForget: ((fd: number) => void) | undefined = undefined;
  private readonly forgotten = new Set<number>();
  private waits = 0;

  constructor(
    readonly fds: readonly unknown[],
    readonly files: readonly OpenFile[],
    /** Whether it asked about writing at all. If not, news of room does not wake it. */
    readonly wantsRoom: boolean,
  ) {}

  retain(): void {
    if (this.waits++ === 0 && this.keepsOpen) for (const file of this.files) file.retain();
  }

  release(): void {
    if (--this.waits > 0 || !this.keepsOpen) return;
    for (const [index, file] of this.files.entries()) if (!this.forgotten.has(index)) file.release();
  }

  /** Stops watching a descriptor that is about to be closed. */
  forget(fd: number): void {
    for (const [index, file] of this.files.entries()) {
      if (this.fds[index] !== fd || this.forgotten.has(index)) continue;
      this.forgotten.add(index);
      if (this.keepsOpen) file.release();
    }
    this.onForget?.(fd);
  }
}

/** The only kind of ordinary file there is. Like the null device, it reads as empty and swallows what is written. */
export class NullFile extends OpenFile {
  poll(): number {
    return READABLE | WRITABLE;
  }

  protected close(): void {
    // It holds nothing.
  }
}
