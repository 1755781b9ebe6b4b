import { Poll } from '../../../core/process/open-file.js';
import { refusalOf } from '../machine/memory.js';
import { EPOLL_EVENT_SIZE, EpollOperation, O_CLOEXEC, Sys } from '../machine/numbers.js';
import { Block, close, Errno, must, sys } from '../machine/system.js';
import type { Thread } from '../machine/thread.js';

const KCMP_EPOLL_TFD = 7;
const scratch = new Block(EPOLL_EVENT_SIZE);

/**
 * A weak reference to a real file of the program's: an epoll instance of ours, with that file as its one item.
 * An item keeps no file open, yet kcmp(2) can compare it with a descriptor.
 */
export class WeakFile {
  /** Readable when the file is. Whoever made this closes it. */
  readonly holder: number;
  /** The descriptor under which the item was added. */
  private readonly item: number;

  constructor(thread: Thread, fd: number) {
    this.item = thread.borrow(fd);
    if (this.item < 0) throw refusalOf(this.item);
    this.holder = must(sys(Sys.epoll_create1, O_CLOEXEC), 'create an epoll instance');
    scratch.bytes.writeUInt32LE(Poll.POLLIN, 0);
    sys(Sys.epoll_ctl, this.holder, EpollOperation.ADD, this.item, scratch.address);
    close(this.item);
    const result = this.compare(thread.tid, fd);
    if (result === -Errno.ENOSYS) must(result, 'use kcmp, which epoll needs (CONFIG_KCMP)');
  }

  get isClosed(): boolean {
    return this.compare(process.pid, this.holder) === -Errno.ENOENT;
  }

  is(thread: Thread, fd: number): boolean {
    return this.compare(thread.tid, fd) === 0;
  }

  private compare(tid: number, fd: number): number {
    // A `struct kcmp_epoll_slot`.
    scratch.bytes.writeUInt32LE(this.holder, 0);
    scratch.bytes.writeUInt32LE(this.item, 4);
    scratch.bytes.writeUInt32LE(0, 8);
    return sys(Sys.kcmp, tid, process.pid, KCMP_EPOLL_TFD, fd, scratch.address);
  }
}
