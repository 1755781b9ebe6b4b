// An event port, as port.c and port_fd.c have it: an association fires once, and ends when its event is retrieved.
import { fail, Failure, type Outcome, type Watcher } from '../../core/base/step.js';
import { OpenFile, Poll, READABLE, WRITABLE } from '../../core/file/open-file.js';
import type { Task } from '../../core/kernel/task.js';
import { pollEvents } from '../../core/process/calls/poll.js';
import { Socket } from '../../core/socket/socket.js';
import { type DescriptorWatch, lookoutOf } from '../shared/events/lookout.js';
import { FILE_CONSTANTS } from './abi/file.js';
import type { PortEvent } from './api.js';

const { PORT_SOURCE_FD, PORT_SOURCE_USER, PORT_SOURCE_ALERT } = FILE_CONSTANTS;

/** The resource control `process.max-port-events`. */
const MOST_EVENTS = 65_536;
export const WRONG_KIND = fail('EBADFD');

/** What one process has set up on a port. All of it ends when that process closes its descriptor for the port. */
interface Tenancy {
  readonly pid: number;
  readonly watch: DescriptorWatch;
  readonly associations: Set<Association>;
}

class Association implements Watcher {
  /** Set from when it fires until the event is retrieved. */
  event: PortEvent | undefined = undefined;
  private asked = 0;
  private user: unknown = undefined;

  constructor(
    private readonly port: Port,
    readonly tenancy: Tenancy,
    readonly fd: number,
    readonly watch: DescriptorWatch,
  ) {}

  ask(events: number, user: unknown): void {
    this.event = undefined;
    this.asked = events;
    this.user = user;
    this.fire(pollEvents(this.watch.file, events));
  }

  notify(events: number): void {
    const { asked } = this;
    const { file } = this.watch;
    if (this.event || events === Poll.POLLNVAL) return;
    // The wake-up carries the bits that so_notify_disconnected names, not those that a fresh poll would find.
    const wasReset = file instanceof Socket && file.phase === 'finished' && file.error === 'ECONNRESET';
    this.fire(wasReset ? Poll.POLLHUP | (asked & (READABLE | Poll.POLLRDHUP)) : pollEvents(file, asked));
  }

  /** Another process gets the event only if it has the same file under the same number, as after `fork`. */
  isFor(task: Task): boolean {
    return task.pid === this.tenancy.pid || this.watch.isSameFor(task);
  }

  private fire(ready: number): void {
    if (ready === 0) return;
    const events = this.watch.file.kernel.abi.flags(Poll).toPlatform(ready);
    this.event = { events, source: PORT_SOURCE_FD, object: this.fd, user: this.user };
    this.port.post(this.event, this);
  }
}

export class Port extends OpenFile {
  private readonly queue = new Map<PortEvent, Association | undefined>();
  /** By descriptor. Processes that share the port may have different files under one number. */
  private readonly associations = new Map<number, Association[]>();
  private readonly tenancies = new Map<number, Tenancy>();
  private alert: { readonly event: PortEvent; readonly tenancy: Tenancy } | undefined = undefined;

  /** What every retrieval gives while the port is in alert mode. */
  get alertEvent(): PortEvent | undefined {
    return this.alert && { ...this.alert.event };
  }

  /** How many events wait, for any process. */
  get count(): number {
    for (const association of this.queue.values()) if (association?.watch.isCurrent() === false) this.end(association);
    return this.queue.size;
  }

  /** Ends what was set up by processes that have closed the port since. */
  sweep(): void {
    for (const tenancy of this.tenancies.values()) if (!tenancy.watch.isCurrent()) this.evict(tenancy.pid);
  }

  associate(task: Task, portFd: number, fd: number, events: number, user: unknown): Outcome<void> {
    const association = this.find(task, fd) ?? this.add(task, portFd, fd);
    if (association instanceof Failure) return association;
    if (association.event) this.queue.delete(association.event);
    return association.ask(events, user);
  }

  dissociate(task: Task, fd: number): Outcome<void> {
    const association = this.find(task, fd);
    if (!association) return task.descriptors.file(fd) instanceof Failure ? WRONG_KIND : fail('ENOENT');
    return association.tenancy.pid === task.pid ? this.end(association) : fail('EACCES');
  }

  send(events: number, user: unknown): Outcome<void> {
    if (this.queue.size >= MOST_EVENTS) return fail('EAGAIN');
    return this.post({ events, source: PORT_SOURCE_USER, object: 0, user });
  }

  /** @param events 0 to leave alert mode */
  setAlert(task: Task, portFd: number, events: number, user: unknown): void {
    const event = { events, source: PORT_SOURCE_ALERT, object: 0, user };
    this.alert = events === 0 ? undefined : { event, tenancy: this.tenancyOf(task, portFd) };
    this.waiters.wake(0);
  }

  post(event: PortEvent, association?: Association): void {
    this.queue.set(event, association);
    this.waiters.wake(READABLE);
  }

  /** Whether a process could retrieve so many events now. */
  has(task: Task, wanted: number): boolean {
    if (this.queue.size < wanted) return false;
    const events = this.eventsFor(task);
    for (let found = 0; found < wanted; found++) if (events.next().done) return false;
    return true;
  }

  retrieve(task: Task, most: number, list: PortEvent[]): number {
    for (const event of this.eventsFor(task)) {
      const association = this.queue.get(event);
      this.queue.delete(event);
      if (association) this.end(association);
      if (list.push(event) === most) break;
    }
    return list.length;
  }

  poll(): number {
    const room = this.queue.size < MOST_EVENTS ? WRITABLE : 0;
    for (const association of this.queue.values())
      if (association?.watch.isCurrent() !== false) return room | Poll.POLLIN;
    return room;
  }

  protected close(): void {
    for (const pid of this.tenancies.keys()) this.evict(pid);
  }

  private *eventsFor(task: Task): Generator<PortEvent> {
    for (const [event, association] of this.queue) {
      if (association?.watch.isCurrent() === false) this.end(association);
      else if (!association || association.isFor(task)) yield event;
    }
  }

  private find(task: Task, fd: number): Association | undefined {
    for (const association of this.associations.get(fd) ?? []) {
      if (!association.watch.isCurrent()) this.end(association);
      else if (association.isFor(task)) return association;
    }
    return undefined;
  }

  private add(task: Task, portFd: number, fd: number): Outcome<Association> {
    const watch = lookoutOf(task.kernel).descriptor(task, fd, () => this.end(association));
    if (watch instanceof Failure) return watch.code === 'EBADF' ? WRONG_KIND : watch;
    const association: Association = new Association(this, this.tenancyOf(task, portFd), fd, watch);
    association.tenancy.associations.add(association);
    this.associations.set(fd, [...(this.associations.get(fd) ?? []), association]);
    watch.file.waiters.add(association);
    return association;
  }

  private end(association: Association): void {
    const { tenancy, fd, watch, event } = association;
    if (!tenancy.associations.delete(association)) return;
    const others = this.associations.get(fd)?.filter((other) => other !== association) ?? [];
    if (others.length > 0) this.associations.set(fd, others);
    else this.associations.delete(fd);
    if (event) this.queue.delete(event);
    watch.file.waiters.remove(association);
    watch.end();
  }

  private tenancyOf(task: Task, portFd: number): Tenancy {
    const { kernel, pid } = task;
    let tenancy = this.tenancies.get(pid);
    if (!tenancy) {
      const watch = lookoutOf(kernel).descriptor(task, portFd, () => this.evict(pid)) as DescriptorWatch;
      this.tenancies.set(pid, (tenancy = { pid, watch, associations: new Set() }));
    }
    return tenancy;
  }

  private evict(pid: number): void {
    const tenancy = this.tenancies.get(pid);
    if (!tenancy) return;
    this.tenancies.delete(pid);
    tenancy.watch.end();
    for (const association of tenancy.associations) this.end(association);
    if (this.alert?.tenancy === tenancy) this.alert = undefined;
  }
}
