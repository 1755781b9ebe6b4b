import { struct } from '../../../core/abi/c/declarations.js';
import { UsageError } from '../../../core/base/errors.js';
import { Poll } from '../../../core/file/open-file.js';
import { errnoName } from '../../libc/libc.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { openLasting } from '../machine/budget.js';
import { refusalOf } from '../machine/memory.js';
import { EpollOperation, O_CLOEXEC, Sys } from '../machine/numbers.js';
import { Block, close, Errno, sys } from '../machine/system.js';
import type { Thread } from '../machine/thread.js';

const KCMP_EPOLL_TFD = 7;
/** Where a descriptor's file stands to that of a weak reference, in an order that holds for as long as both are open. */
export const Order = { SAME: 0, BEFORE: 1, AFTER: 2, CLOSED: -Errno.ENOENT } as const;

const EVENT = linuxHeaders.structure('epoll_event');
/** `struct kcmp_epoll_slot`. */
const SLOT = linuxHeaders.layOut(struct('linux/kcmp.h', { efd: 'uint32_t', tfd: 'uint32_t', toff: 'uint32_t' }));
const { pid } = process;
const interest = new Block(EVENT.size);
const slot = new Block(SLOT.size);

/**
 * A weak reference to a real file of the program's: an epoll instance of ours, with that file as its one item.
 * An item keeps no file open, yet kcmp(2) can compare it with a descriptor.
 */
export class WeakFile {
  private constructor(
    /** Readable when the file is. Negative once it has been given up. */
    public holder: number,
    /** The descriptor under which the item was added. */
    private readonly item: number,
  ) {}

  /**
   * @param events those of the file that make the holder readable
   * @returns a negated errno if it cannot be made
   */
  static to(thread: Thread, fd: number, events: number = Poll.POLLIN): WeakFile | number {
    const holder = openLasting(() => sys(Sys.epoll_create1, O_CLOEXEC));
    if (holder < 0) return holder;
    EVENT.fields.events.set(interest.bytes, 0, events);
    const add = (item: number): WeakFile | number =>
      sys(Sys.epoll_ctl, holder, EpollOperation.ADD, item, interest.address) || new WeakFile(holder, item);
    const weak = thread.using(fd, add) ?? -Errno.EBADF;
    const result = typeof weak === 'number' ? weak : weak.compare(thread.tid, fd);
    if (result >= 0) return weak;
    close(holder);
    return result;
  }

  /** For a call that cannot do without one. */
  static required(thread: Thread, fd: number): WeakFile {
    const weak = WeakFile.to(thread, fd);
    if (typeof weak !== 'number') return weak;
    if (weak !== -Errno.ENOSYS && weak !== -Errno.EPERM) throw refusalOf(weak);
    throw new UsageError(
      `Cannot run a program that uses epoll here: kcmp failed with ${errnoName(-weak)}. ` +
        'The kernel needs CONFIG_KCMP, and a container the SYS_PTRACE capability.',
    );
  }

  get isClosed(): boolean {
    return this.compare(pid, this.holder) === Order.CLOSED;
  }

  is(thread: Thread, fd: number): boolean {
    return this.compare(thread.tid, fd) === Order.SAME;
  }

  /** @returns one of `Order`, or a negated errno */
  compare(tid: number, fd: number): number {
    if (this.holder < 0) return Order.CLOSED;
    // A `struct kcmp_epoll_slot`.
    SLOT.fields.efd.set(slot.bytes, 0, this.holder);
    SLOT.fields.tfd.set(slot.bytes, 0, this.item);
    return sys(Sys.kcmp, tid, pid, KCMP_EPOLL_TFD, fd, slot.address);
  }

  /** From now on it counts as closed. @returns the holder, which the caller closes */
  disown(): number {
    const { holder } = this;
    this.holder = -1;
    return holder;
  }
}
