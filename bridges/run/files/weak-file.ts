import { UsageError } from '../../../core/base/errors.js';
import { Poll } from '../../../core/file/open-file.js';
import { errnoName } from '../../libc/libc.js';
import { refusalOf } from '../machine/memory.js';
import { EPOLL_EVENT_SIZE, EpollOperation, O_CLOEXEC, Sys } from '../machine/numbers.js';
import { Block, close, Errno, sys } from '../machine/system.js';
import type { Thread } from '../machine/thread.js';

const KCMP_EPOLL_TFD = 7;
const { pid } = process;
const scratch = new Block(EPOLL_EVENT_SIZE);
const fields = new Int32Array(scratch.memory);

/**
 * A weak reference to a real file of the program's: an epoll instance of ours, with that file as its one item.
 * An item keeps no file open, yet kcmp(2) can compare it with a descriptor.
 */
export class WeakFile {
  private constructor(
    /** Readable when the file is. Whoever made this closes it. */
    readonly holder: number,
    /** The descriptor under which the item was added. */
    private readonly item: number,
  ) {}

  /** @returns a negated errno if it cannot be made */
  static to(thread: Thread, fd: number): WeakFile | number {
    const item = thread.borrow(fd);
    if (item < 0) return item;
    const holder = sys(Sys.epoll_create1, O_CLOEXEC);
    fields[0] = Poll.POLLIN;
    let result = holder < 0 ? holder : sys(Sys.epoll_ctl, holder, EpollOperation.ADD, item, scratch.address);
    close(item);
    const weak = new WeakFile(holder, item);
    if (result === 0) result = weak.compare(thread.tid, fd);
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
    return this.compare(pid, this.holder) === -Errno.ENOENT;
  }

  is(thread: Thread, fd: number): boolean {
    return this.compare(thread.tid, fd) === 0;
  }

  private compare(tid: number, fd: number): number {
    // A `struct kcmp_epoll_slot`.
    fields[0] = this.holder;
    fields[1] = this.item;
    fields[2] = 0;
    return sys(Sys.kcmp, tid, pid, KCMP_EPOLL_TFD, fd, scratch.address);
  }
}
