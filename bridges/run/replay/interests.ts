// Which sockets `poll`, `select` and epoll ask about. They change nothing, so it is enough to compare what they find.
import type { PollEntry } from '../../../core/abi/values.js';
import { Failure } from '../../../core/base/step.js';
import { type OpenFile, Poll } from '../../../core/file/open-file.js';
import type { Task } from '../../../core/kernel/task.js';
import { Socket } from '../../../core/socket/socket.js';
import { FILE_CONSTANTS } from '../../../personalities/linux/abi/file.js';

/** So many of an epoll instance's silent items are looked at, in turn, each time that it has waited in vain. */
const ITEMS_AT_ONCE = 64;
const SELECT_EVENTS = [Poll.POLLIN, Poll.POLLOUT, Poll.POLLPRI];

interface Item {
  readonly socket: Socket;
  readonly events: number;
  readonly data: unknown;
}

class Instance {
  readonly bySocket = new Map<Socket, Item>();
  readonly byData = new Map<unknown, Item>();
  /** The size at which the items of closed sockets are next dropped. */
  private sweepAt = ITEMS_AT_ONCE;

  add(item: Item): void {
    this.bySocket.set(item.socket, item);
    this.byData.set(item.data, item);
    if (this.bySocket.size < this.sweepAt) return;
    for (const socket of this.bySocket.keys()) if (socket.references === 0) this.remove(socket);
    this.sweepAt = Math.max(ITEMS_AT_ONCE, 2 * this.bySocket.size);
  }

  remove(socket: Socket): void {
    const item = this.bySocket.get(socket);
    if (item && this.byData.get(item.data) === item) this.byData.delete(item.data);
    this.bySocket.delete(socket);
  }

  /** Those whose turn it is. */
  next(): Item[] {
    const items: Item[] = [];
    for (const item of this.bySocket.values()) if (items.push(item) === ITEMS_AT_ONCE) break;
    if (items.length === this.bySocket.size) return items;
    for (const item of items) if (this.bySocket.delete(item.socket)) this.bySocket.set(item.socket, item);
    return items;
  }
}

export class Interests {
  private readonly instances = new WeakMap<OpenFile, Instance>();

  constructor(
    private readonly look: (name: string, socket: Socket, asked: number, task: Task, since?: number) => void,
  ) {}

  /** One of these calls has ended. @param since when it began, if it has waited */
  note(task: Task, name: string, parameters: readonly unknown[], outcome: unknown, since?: number): void {
    if (outcome instanceof Failure) return;
    if (name === 'epoll_ctl') return this.control(task, parameters);
    if (name !== 'epoll_wait') return this.lookWhileWaiting(task, name, parameters, since);
    const { byData } = this.instanceOf(task, parameters[0]);
    const ready = outcome as { data: unknown }[];
    for (const { data } of ready) {
      const item = byData.get(data);
      if (item) this.look(name, item.socket, item.events, task, since);
    }
    if (since !== undefined && ready.length === 0) this.lookWhileWaiting(task, name, parameters);
  }

  /** Looks at the sockets of a call, ready or not. One that is silent here may be ready on Linux. */
  lookWhileWaiting(task: Task, name: string, parameters: readonly unknown[], since?: number): void {
    const look = (fd: number, events: number): void => {
      const file = fd < 0 ? undefined : task.descriptors.file(fd);
      if (file instanceof Socket) this.look(name, file, events, task, since);
    };
    if (name === 'poll') {
      for (const { fd, events } of parameters[0] as PollEntry[]) look(fd, events);
    } else if (name === 'select') {
      const asked = new Map<number, number>();
      SELECT_EVENTS.forEach((event, index) => {
        for (const fd of (parameters[index] as number[] | null) ?? []) asked.set(fd, (asked.get(fd) ?? 0) | event);
      });
      for (const [fd, events] of asked) look(fd, events);
    } else {
      for (const { socket, events } of this.instanceOf(task, parameters[0]).next())
        this.look(name, socket, events, task);
    }
  }

  private control(task: Task, [epoll, operation, fd, event]: readonly unknown[]): void {
    const socket = task.descriptors.file(fd);
    if (!(socket instanceof Socket)) return;
    const instance = this.instanceOf(task, epoll);
    instance.remove(socket);
    const { events, data } = (event ?? {}) as Item;
    if (operation !== FILE_CONSTANTS.EPOLL_CTL_DEL) instance.add({ socket, events, data });
  }

  private instanceOf({ descriptors }: Task, fd: unknown): Instance {
    const epoll = descriptors.file(fd) as OpenFile;
    const instance = this.instances.get(epoll) ?? new Instance();
    this.instances.set(epoll, instance);
    return instance;
  }
}
