import type { OpenFile } from '../../../core/file/open-file.js';
import type { DescriptorTable } from '../../../core/kernel/descriptor-table.js';
import type { EpollEvent } from './api.js';
import { Epoll, NO_DESCRIPTOR } from './instance.js';
import type { Interest } from './interest.js';

/**
 * An instance with one slot for each descriptor. A slot whose descriptor was closed is silent, but stays filled until
 * `epoll_wait` has cause to look at it or the number is added again.
 */
export class EpollByDescriptor extends Epoll {
  private readonly slots = new Map<number, Interest>();
  /** The tables that tell it of their closes. */
  private readonly followed = new WeakSet<DescriptorTable>();

  override find(fd: number): Interest | undefined {
    return this.slots.get(fd);
  }

  override isAlive({ fd, file, closedIn }: Interest, table?: DescriptorTable): boolean {
    if (file.references === 0) return false;
    if (!table || fd === NO_DESCRIPTOR) return closedIn === undefined;
    return closedIn !== table && table.refersTo(fd, file);
  }

  override add(file: OpenFile, fd: number, event: EpollEvent, table?: DescriptorTable): Interest {
    const stale = this.slots.get(fd);
    if (stale) this.remove(stale);
    const interest = super.add(file, fd, event);
    this.slots.set(fd, interest);
    if (table) this.followCloses(table);
    // The first `epoll_wait` looks at it in any case.
    this.markReady(interest);
    return interest;
  }

  override change({ fd }: Interest, file: OpenFile, event: EpollEvent, table: DescriptorTable): void {
    this.add(file, fd, event, table);
  }

  override noteClosed(): void {
    // Its slot stays filled.
  }

  protected override forget(interest: Interest): void {
    this.slots.delete(interest.fd);
    super.forget(interest);
  }

  /** Even a number that comes to stand for the same file again has lost its interest. */
  private followCloses(table: DescriptorTable): void {
    if (this.followed.has(table)) return;
    const listener = (fd: number): void => {
      const interest = this.slots.get(fd);
      if (interest && table.refersTo(fd, interest.file)) interest.closedIn = table;
      if (this.references === 0) table.onClose.delete(listener);
    };
    this.followed.add(table);
    table.onClose.add(listener);
  }
}
