// Turns the calls that reach a network's hosts into events, as they happen.
import { Failure } from '../../../core/base/step.js';
import type { OpenFile } from '../../../core/file/open-file.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { Personality } from '../../../core/kernel/personality.js';
import type { Task } from '../../../core/kernel/task.js';
import { callsOf } from '../../../core/network/spawn.js';
import { toName } from '../../../core/process/marshal/address.js';
import { decodeControl } from '../../../core/process/marshal/control.js';
import type { SocketName } from '../../../core/socket/name.js';
import { Socket } from '../../../core/socket/socket.js';
import type { PathNamespace } from '../../../core/unix/paths.js';
import { UnixStreamSocket } from '../../../core/unix/stream.js';
import type { Witness } from '../gateway.js';
import { Blank, type CallEvent, type Closing, Entry, Identity, RECEIVES, Rights, SENDS } from './events.js';
import { countIn, descriptorsIn, gistOf, isReadinessCall, WAITS } from './gist.js';
import { Interests } from './interests.js';

/** An address or the value of an option fits in this. */
const MOST_KEPT_BYTES = 257;
/** Connections that nobody has accepted. The oldest are forgotten, as most of those were refused. */
const MOST_CLIENTS = 16_384;
/** A call that has waited so long may never end, and its thread can be killed before anything is known of it. */
const LONG_WAIT_MS = 100;
/** The program's memory or the real kernel decided these, and would on Linux too. */
const NOT_OF_THE_HOST = /^E(FAULT|NFILE)$/;

export interface JournalHost {
  readonly kernel: Kernel;
  /** What the host is compared with. */
  readonly linux: Personality;
}

/** Whoever takes the events. With each comes the process, and the socket as it is afterwards. */
export interface Reader {
  /** Whether a process is the program's, and none of polysock's own. */
  isProgram(task: Task): boolean;
  /** Whether a call uses an option or ioctl that the platform has and Linux lacks. */
  isPorted(host: number, name: string, parameters: readonly unknown[]): boolean;
  called(event: CallEvent, task: Task, socket: Socket | undefined): void;
  closed(event: Closing): void;
  /** `poll` or one of its kin has found what it does of a socket. @param since when it began, if it has waited */
  looked(name: string, subject: Identity, asked: number, task: Task, socket: Socket, since?: number): void;
  /** A call has waited for long. */
  stalled(task: Task): void;
}

interface Underway {
  readonly task: Task;
  readonly time: number;
  /** Undefined for `poll` and its kin. */
  readonly entry?: Entry;
  readonly socket?: Socket;
  readonly name: string;
  readonly parameters: readonly unknown[];
  hasWaited: boolean;
  isStalled: boolean;
}

/** The address that a call names. @param parameters those after the descriptor */
export function nameIn({ personality }: Kernel, name: string, parameters: readonly unknown[]): SocketName | undefined {
  const [first, , third] = parameters;
  const header = name === 'sendmmsg' ? (first as unknown[])[0] : first;
  const inHeader = name === 'sendmsg' || name === 'sendmmsg' ? (header as { address?: unknown })?.address : undefined;
  const given = name === 'bind' || name === 'connect' ? first : name === 'sendto' ? third : inHeader;
  return given instanceof Blank ? undefined : toName(personality, given);
}

export class Journal {
  private serial = 0;
  private current: Underway | undefined = undefined;
  /** Of the objects in the parameters that are being copied. */
  private copies = 0;
  private readonly identities = new WeakMap<OpenFile, Identity>();
  /** By their two ports. */
  private readonly clients = new Map<number, Identity>();
  private readonly waiting = new Set<Underway>();
  private readonly interests = new Interests((...look) => this.look(...look));
  private readonly knownCalls: ReadonlySet<string>;
  private readonly notFlow: number;
  private watch: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly hosts: readonly JournalHost[],
    private readonly reader: Reader,
  ) {
    const [{ linux }] = hosts;
    const { MSG_OOB, MSG_PEEK, MSG_ERRQUEUE, MSG_FASTOPEN, MSG_TRUNC } = linux.abi.numbers;
    // Each platform has a `sendfile` of its own. That of a program for Linux reaches the host as writes.
    this.knownCalls = new Set(Object.keys(callsOf(linux)).filter((name) => name !== 'sendfile'));
    this.notFlow = MSG_OOB | MSG_PEEK | MSG_ERRQUEUE | MSG_FASTOPEN | MSG_TRUNC;
  }

  /** Notes the answers of a file system. */
  recording(paths: PathNamespace): PathNamespace {
    const noted = <T>(operation: 'find' | 'create', outcome: T): T => {
      const entry = this.current?.entry;
      if (entry) entry.paths = { ...entry.paths, [operation]: outcome };
      return outcome;
    };
    return {
      find: (path, task) => noted('find', paths.find(path, task)),
      create: (path, isSocket, task) => noted('create', paths.create(path, isSocket, task)),
      remove: (path) => paths.remove(path),
      chmod: (path, mode, task) => paths.chmod(path, mode, task),
    };
  }

  readonly witness: Witness = Object.assign(
    (task: Task, name: string, parameters: readonly unknown[]) => {
      const call = (this.current = this.underway(task, name, parameters));
      return call && ((outcome: unknown) => this.end(call, outcome));
    },
    { waits: () => this.wait() },
  );

  /** One reference to a file has been given up. */
  closed(file: OpenFile): void {
    const socket = this.identities.get(file);
    if (!socket || --socket.handles > 0) return;
    const time = file.kernel.scheduler.now();
    this.reader.closed((socket.closing = { kind: 'close', serial: ++this.serial, time, of: socket, isUndone: false }));
    socket.activeAt = file.kernel.scheduler.now();
  }

  close(): void {
    clearTimeout(this.watch);
  }

  private underway(task: Task, name: string, parameters: readonly unknown[]): Underway | undefined {
    const time = task.kernel.scheduler.now();
    let entry: Entry | undefined;
    let socket: Socket | undefined;
    if (!isReadinessCall(name) && name !== 'epoll_ctl') {
      const makesSockets = name === 'socket' || name === 'socketpair';
      const file = makesSockets || typeof parameters[0] !== 'number' ? undefined : task.descriptors.file(parameters[0]);
      socket = file instanceof Socket ? file : undefined;
      if (!makesSockets && !(socket && this.knownCalls.has(name))) return undefined;
      entry = this.entryOf(task, name, socket, socket ? parameters.slice(1) : parameters);
    }
    return { task, time, entry, socket, name, parameters, hasWaited: false, isStalled: false };
  }

  private entryOf(task: Task, name: string, socket: Socket | undefined, given: readonly unknown[]): Entry {
    const host = this.hostOf(task.kernel);
    const subject = socket && this.identify(socket);
    const isTransfer = SENDS.has(name) || RECEIVES.has(name);
    // What a raw socket sends is read by the stack.
    const keepsData = isTransfer ? socket?.kind.type === 'SOCK_RAW' : !name.startsWith('accept');
    this.copies = 0;
    const parameters = given.map((value, index) =>
      this.copy(task, value, keepsData || (index > 1 && name === 'sendto')),
    );
    const isPorted = !isTransfer && this.reader.isPorted(host, name, given);
    const entry = new Entry(host, name, subject, parameters, task.uid, !isPorted && this.reader.isProgram(task));
    entry.weight += this.copies >> 2;
    if (!socket || !subject) return entry;
    subject.isPorted ||= isPorted;
    entry.isFlow = isTransfer && subject.isStream && !name.endsWith('mmsg') && !(Number(given[1]) & this.notFlow);
    if (entry.isFlow) entry.wanted = lengthOf(parameters[0]);
    const named = entry.isFlow ? undefined : nameIn(task.kernel, name, given);
    if (named) subject.notePlace(named.path || named.port);
    entry.isPortAutomatic = !entry.isFlow && socket.localName().port === 0 && !(name === 'bind' && named?.port);
    return entry;
  }

  private wait(): void {
    const call = this.current;
    if (!call) return;
    const { entry, task, socket, time } = call;
    call.hasWaited = true;
    this.waiting.add(call);
    this.watch ??= setTimeout(this.lookAtWaits, LONG_WAIT_MS).unref();
    if (!entry) return;
    if (socket) this.noteNames(entry, socket);
    this.tell({ kind: 'begin', serial: ++this.serial, time, of: entry }, task, socket);
  }

  private readonly lookAtWaits = (): void => {
    this.serial++;
    for (const call of this.waiting) {
      const { task, name, parameters, entry, time } = call;
      if (task.kernel.scheduler.now() - time < LONG_WAIT_MS / 2) continue;
      if (!call.isStalled) this.reader.stalled(task);
      call.isStalled = true;
      if (!entry) this.interests.lookWhileWaiting(task, name, parameters);
    }
    this.watch = this.waiting.size > 0 ? setTimeout(this.lookAtWaits, LONG_WAIT_MS).unref() : undefined;
  };

  private end(call: Underway, outcome: unknown): void {
    const { task, name, parameters, entry, socket, hasWaited } = call;
    const { kernel } = task;
    if (hasWaited) this.waiting.delete(call);
    if (!entry) return this.interests.note(task, name, parameters, outcome, hasWaited ? call.time : undefined);
    entry.gist = gistOf(kernel, name, parameters, outcome);
    if (outcome instanceof Failure) {
      if (!hasWaited && (entry.gist === WAITS || NOT_OF_THE_HOST.test(entry.gist))) return;
      entry.hasFailed = true;
      entry.quirk = outcome.quirk;
    }
    if (entry.isFlow) entry.moved = countIn(outcome);
    else if (socket) this.noteNames(entry, socket);
    const fds = descriptorsIn(name, outcome);
    if (fds.length > 0) this.noteOpened(entry, fds, task);
    const time = hasWaited ? kernel.scheduler.now() : call.time;
    entry.waitedMs = time - call.time;
    this.tell({ kind: hasWaited ? 'end' : 'call', serial: ++this.serial, time, of: entry }, task, socket);
  }

  private tell(event: CallEvent, task: Task, socket: Socket | undefined): void {
    const { subject } = event.of;
    this.reader.called(event, task, socket);
    if (subject) subject.activeAt = task.kernel.scheduler.now();
  }

  private noteNames(entry: Entry, socket: Socket): void {
    const subject = entry.subject as Identity;
    const { port, path } = socket.localName();
    entry.port = port;
    subject.notePlace(path || port);
    if (entry.name !== 'connect' && entry.name !== 'sendto') return;
    if (socket instanceof UnixStreamSocket) {
      if (socket.unix.peer) pair(subject, this.identify(socket.unix.peer));
    } else if (subject.isStream && !subject.peer && port !== 0) {
      this.clients.set(portsOf(port, socket.remoteName().port), subject);
      if (this.clients.size > MOST_CLIENTS) this.clients.delete(this.clients.keys().next().value as number);
    }
  }

  private noteOpened(entry: Entry, fds: readonly number[], { descriptors }: Task): void {
    const files = fds.map((fd) => descriptors.file(fd));
    const opened = files.map((file) => (file instanceof Socket ? this.identify(file) : undefined));
    entry.opened = opened;
    for (const socket of opened) {
      if (socket && ++socket.handles === 1 && socket.closing) socket.closing.isUndone = true;
    }
    const [first, second] = opened as Identity[];
    if (entry.name === 'socketpair') pair(first, second);
    if (!entry.name.startsWith('accept')) return;
    first.listener = entry.subject;
    const ports = portsOf((files[0] as Socket).remoteName().port, (files[0] as Socket).localName().port);
    const client = this.clients.get(ports);
    if (client && this.clients.delete(ports)) pair(first, client);
  }

  private hostOf(kernel: unknown): number {
    return this.hosts.length === 1 ? 0 : this.hosts.findIndex((host) => host.kernel === kernel);
  }

  private identify(socket: Socket): Identity {
    let identity = this.identities.get(socket);
    if (!identity)
      this.identities.set(socket, (identity = new Identity(this.hostOf(socket.kernel), socket.kind, this.serial)));
    return identity;
  }

  private copy(task: Task, value: unknown, keepsBytes: boolean): unknown {
    if (typeof value !== 'object' || value === null) return value;
    this.copies++;
    if (value instanceof Uint8Array) {
      return keepsBytes && value.length <= MOST_KEPT_BYTES ? new Uint8Array(value) : new Blank(value.length);
    }
    if (Array.isArray(value)) return value.map((part) => this.copy(task, part, keepsBytes));
    const copy: Record<string, unknown> = {};
    for (const [key, field] of Object.entries(value)) {
      const isControl = key === 'control' && field instanceof Uint8Array;
      copy[key] = isControl ? this.copyControl(task, field) : this.copy(task, field, keepsBytes || key === 'address');
    }
    return copy;
  }

  private copyControl({ kernel: { abi }, descriptors }: Task, control: Uint8Array): unknown {
    this.copies += control.length >> 4;
    const messages = decodeControl(abi, control)?.map(({ level, type, data: view }) => {
      const data = new Uint8Array(view);
      if (level !== abi.numbers.SOL_SOCKET || type !== abi.numbers.SCM_RIGHTS) return { level, type, data };
      const files = Array.from(new Int32Array(data.buffer, 0, data.length >> 2), (fd) => descriptors.file(fd));
      const sockets = files.map((file) => (file instanceof Socket ? this.identify(file) : undefined));
      return { level, type, fds: new Rights(sockets) };
    });
    return messages ?? new Blank(control.length);
  }

  private look(name: string, socket: Socket, asked: number, task: Task, since?: number): void {
    const subject = this.identities.get(socket);
    if (!subject || subject.handles === 0 || (since === undefined && subject.lookedAt === this.serial)) return;
    subject.lookedAt = this.serial;
    this.reader.looked(name, subject, asked, task, socket, since);
  }
}

function pair(one: Identity, other: Identity): void {
  one.peer = other;
  other.peer = one;
}

function portsOf(client: number, server: number): number {
  return client * 2 ** 16 + server;
}

/** Of a buffer, an array of them, or a message. */
function lengthOf(data: unknown): number {
  if (data instanceof Blank) return data.length;
  if (Array.isArray(data)) return data.reduce((sum: number, part) => sum + lengthOf(part), 0);
  return typeof data === 'object' && data !== null && 'iov' in data ? lengthOf(data.iov) : 0;
}
