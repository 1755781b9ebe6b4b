// Event ports, as port.c and port_fd.c have them: an association fires once, and ends when its event is retrieved.
import { toInt } from '../../core/abi/numbers.js';
import {
  fail,
  Failure,
  INTERRUPTED,
  INVALID,
  mapStep,
  type Outcome,
  type Step,
  Wait,
  type Watcher,
} from '../../core/base/step.js';
import { OpenFile, Poll, READABLE, WRITABLE } from '../../core/file/open-file.js';
import type { DescriptorTable } from '../../core/kernel/descriptor-table.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { pollEvents, toTimeout } from '../../core/process/calls/poll.js';
import { asCalls } from '../../core/process/calls/table.js';
import { BAD_POINTER } from '../../core/process/marshal/buffers.js';
import { Socket } from '../../core/socket/socket.js';
import { FILE_CONSTANTS } from './abi/file.js';
import type { PortEvent } from './api.js';

const { PORT_SOURCE_FD, PORT_SOURCE_USER } = FILE_CONSTANTS;

/** The resource control `process.max-port-events`. */
const MOST_EVENTS = 65_536;
const WRONG_KIND = fail('EBADFD');
const TIMED_OUT = fail('ETIME');

class Association implements Watcher {
  /** Set from when it fires until the event is retrieved. */
  event: PortEvent | undefined = undefined;

  constructor(
    private readonly port: Port,
    readonly descriptors: DescriptorTable,
    readonly fd: number,
    readonly file: OpenFile,
    private readonly asked: number,
    private readonly user: unknown,
  ) {}

  start(): void {
    this.file.waiters.add(this);
    this.descriptors.onClose.add(this.closing);
    this.fire(pollEvents(this.file, this.asked));
  }

  stop(): void {
    this.file.waiters.remove(this);
    this.descriptors.onClose.delete(this.closing);
  }

  notify(): void {
    const { file, asked } = this;
    if (this.event) return;
    // The wake-up carries the bits that so_notify_disconnected names, not those that a fresh poll would find.
    const wasReset = file instanceof Socket && file.phase === 'finished' && file.error === 'ECONNRESET';
    this.fire(wasReset ? Poll.POLLHUP | (asked & (READABLE | Poll.POLLRDHUP)) : pollEvents(file, asked));
  }

  private readonly closing = (fd: number): void => {
    if (fd === this.fd) this.port.dissociate(fd);
  };

  private fire(ready: number): void {
    if (ready === 0) return;
    const events = this.file.kernel.abi.flags(Poll).toPlatform(ready);
    this.event = { events, source: PORT_SOURCE_FD, object: this.fd, user: this.user };
    this.port.post(this.event);
  }
}

class Port extends OpenFile {
  readonly queue = new Set<PortEvent>();
  private readonly associations = new Map<number, Association>();

  associate(descriptors: DescriptorTable, fd: number, file: OpenFile, asked: number, user: unknown): void {
    const association = new Association(this, descriptors, fd, file, asked, user);
    this.dissociate(fd);
    this.associations.set(fd, association);
    association.start();
  }

  /** @returns whether it was associated */
  dissociate(fd: number): boolean {
    const association = this.associations.get(fd);
    association?.stop();
    if (association?.event) this.queue.delete(association.event);
    return this.associations.delete(fd);
  }

  post(event: PortEvent): void {
    this.queue.add(event);
    this.waiters.wake(READABLE);
  }

  retrieve(most: number, list: PortEvent[]): number {
    for (const event of this.queue) {
      if (list.length === most) break;
      list.push(event);
      this.queue.delete(event);
      if (event.source === PORT_SOURCE_FD) this.dissociate(event.object);
    }
    return list.length;
  }

  poll(): number {
    return (this.queue.size > 0 ? Poll.POLLIN : 0) | (this.queue.size < MOST_EVENTS ? WRITABLE : 0);
  }

  protected close(): void {
    for (const fd of this.associations.keys()) this.dissociate(fd);
  }
}

function findPort({ descriptors }: Task, fd: unknown): Outcome<Port> {
  const file = descriptors.file(fd);
  return file instanceof Failure || file instanceof Port ? file : WRONG_KIND;
}

function port_create({ kernel, descriptors }: Task): Outcome<number> {
  return descriptors.refuseNewFile() ?? descriptors.install(new Port(kernel));
}

function port_associate(
  task: Task,
  fd: unknown,
  source: unknown,
  object: unknown,
  events: unknown,
  user?: unknown,
): Outcome<void> {
  const port = findPort(task, fd);
  if (port instanceof Failure) return port;
  if (source !== PORT_SOURCE_FD) return INVALID;
  const file = task.descriptors.file(object);
  if (file instanceof Failure) return WRONG_KIND;
  return port.associate(
    task.descriptors,
    object as number,
    file,
    task.kernel.abi.flags(Poll).toCore(toInt(events)),
    user,
  );
}

function port_dissociate(task: Task, fd: unknown, source: unknown, object: unknown): Outcome<void> {
  const port = findPort(task, fd);
  if (port instanceof Failure) return port;
  if (source !== PORT_SOURCE_FD) return INVALID;
  if (task.descriptors.file(object) instanceof Failure) return WRONG_KIND;
  return port.dissociate(object as number) ? undefined : fail('ENOENT');
}

function port_send(task: Task, fd: unknown, events: unknown, user?: unknown): Outcome<void> {
  const port = findPort(task, fd);
  if (port instanceof Failure) return port;
  if (port.queue.size >= MOST_EVENTS) return fail('EAGAIN');
  return port.post({ events: toInt(events), source: PORT_SOURCE_USER, object: 0, user });
}

function port_getn(
  task: Task,
  fd: unknown,
  list: unknown,
  max: unknown,
  least: unknown,
  timeout?: unknown,
): Step<number> {
  const port = findPort(task, fd);
  if (port instanceof Failure) return port;
  const [most, wanted] = [toInt(max) >>> 0, toInt(least) >>> 0];
  if (most === 0) return port.queue.size;
  if (wanted > most) return INVALID;
  if (!Array.isArray(list)) return BAD_POINTER;
  list.length = 0;
  if (wanted === 0) return 0;
  const timeoutMs = toTimeout(timeout);
  if (port.queue.size >= wanted || timeoutMs === 0) return port.retrieve(most, list);
  if (timeoutMs === undefined) return INVALID;

  const retry = (): Step<number> =>
    port.references === 0 ? WRONG_KIND : port.queue.size >= wanted ? port.retrieve(most, list) : wait;
  const wait: Wait<number> = new Wait([port.waiters], retry, {
    deadline: timeoutMs < 0 ? Infinity : task.kernel.scheduler.now() + timeoutMs,
    interrupted: () => INTERRUPTED,
    kindOn: () => `${wanted} events`,
    timedOut() {
      port.retrieve(most, list);
      return TIMED_OUT;
    },
  });
  return wait;
}

function port_get(task: Task, fd: unknown, timeout?: unknown): Step<PortEvent> {
  const list: PortEvent[] = [];
  return mapStep(port_getn(task, fd, list, 1, 1, timeout), () => list[0] ?? TIMED_OUT);
}

export const eventPorts: Extension = {
  calls: {
    ...asCalls(false, { port_create, port_associate, port_dissociate, port_send }),
    ...asCalls(true, { port_get, port_getn }),
  },
};
