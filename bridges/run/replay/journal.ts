// A record of the program's first socket calls, from which they can be made again on another host. It keeps the
// lengths of data, not the data.
import type { PollEntry } from '../../../core/abi/values.js';
import { Failure, type Question } from '../../../core/base/step.js';
import { type OpenFile, Poll } from '../../../core/file/open-file.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { Task } from '../../../core/kernel/task.js';
import { decodeControl } from '../../../core/process/marshal/control.js';
import { Socket } from '../../../core/socket/socket.js';
import { StreamSocket } from '../../../core/socket/stream-socket.js';
import type { PathNamespace } from '../../../core/unix/paths.js';
import { UnixStreamSocket } from '../../../core/unix/stream.js';
import { Caller } from '../caller.js';
import type { Witness } from '../gateway.js';
import { descriptorsIn, gistOf, isReadinessCall, readinessGist } from './gist.js';

const MOST_CALLS = 5000;
/** So that one busy connection leaves room for the others. */
const MOST_CALLS_PER_SOCKET = 200;
const MOST_LOOKS_PER_SOCKET = 50;
/** An address or the value of an option fits in this. Anything longer is data. */
const MOST_KEPT_BYTES = 257;

/** Stands for a buffer whose content does not matter. */
export class Blank {
  constructor(readonly length: number) {}
}

/** Stands for the descriptors that a control message passes: by socket, or undefined for any other file. */
export class Rights {
  constructor(readonly sockets: readonly (Identity | undefined)[]) {}
}

/** A socket, apart from any host. */
export class Identity {
  calls = 0;
  looks = 0;
  /** How many calls had been made on the host when its readiness was last noted. */
  lookedAt = -1;
  connection: string | undefined = undefined;
}

export interface Entry {
  readonly name: string;
  /** Undefined for a call that makes sockets. */
  readonly subject: Identity | undefined;
  /** Those after the descriptor. For `poll` and its kin, the events that were asked of this one socket. */
  readonly parameters: readonly unknown[];
  readonly uid: number;
  /** False for polysock's own. */
  readonly isProgram: boolean;
  /** What the file system answered. */
  readonly paths: { find?: ReturnType<PathNamespace['find']>; create?: ReturnType<PathNamespace['create']> };
  gist?: string;
  /** The quirk that chose its error. */
  quirk?: Question;
  opened?: readonly (Identity | undefined)[];
  /** The subject's own port afterwards. */
  port?: number;
}

export type Event =
  | { readonly kind: 'begin' | 'end' | 'look'; readonly time: number; readonly of: Entry }
  | { readonly kind: 'close'; readonly time: number; readonly of: Identity };

export class Journal {
  readonly events: Event[] = [];
  /** How many of the program's calls came after a limit. */
  leftOut = 0;
  private calls = 0;
  private looks = 0;
  private changes = 0;
  private current: Entry | undefined = undefined;
  private readonly identities = new WeakMap<OpenFile, Identity>();
  /** For each epoll instance, its items by their data. */
  private readonly items = new WeakMap<OpenFile, Map<unknown, { socket: Socket; events: number }>>();

  /** @param onUnrecorded is told of each failure that a quirk chose in a call that is left out */
  constructor(
    private readonly kernel: Kernel,
    private readonly onUnrecorded: (name: string, gist: string, quirk: Question) => void,
  ) {}

  /** Notes the answers of a file system. */
  recording(paths: PathNamespace): PathNamespace {
    const noted = <T>(operation: 'find' | 'create', outcome: T): T => {
      if (this.current) Object.assign(this.current.paths, { [operation]: outcome });
      return outcome;
    };
    return {
      find: (path, task) => noted('find', paths.find(path, task)),
      create: (path, isSocket, task) => noted('create', paths.create(path, isSocket, task)),
      remove: (path) => paths.remove(path),
      chmod: (path, mode, task) => paths.chmod(path, mode, task),
    };
  }

  readonly witness: Witness = (task, name, parameters) => {
    this.current = undefined;
    if (isReadinessCall(name) || name === 'epoll_ctl') {
      if (this.looks >= MOST_CALLS) return undefined;
      return (outcome) => void (outcome instanceof Failure || this.noteReadiness(task, name, parameters, outcome));
    }
    const isProgram = task instanceof Caller;
    const socket = name.startsWith('socket') ? undefined : (task.descriptors.file(parameters[0]) as Socket);
    const subject = socket && this.identities.get(socket);
    if (this.calls >= MOST_CALLS || (socket && (!subject || subject.calls++ >= MOST_CALLS_PER_SOCKET))) {
      if (!isProgram) return undefined;
      this.leftOut++;
      return (outcome) => {
        if (outcome instanceof Failure && outcome.quirk) {
          this.onUnrecorded(name, gistOf(this.kernel, name, parameters, outcome), outcome.quirk);
        }
      };
    }
    const kept = parameters.slice(socket ? 1 : 0).map((parameter) => this.copy(task, parameter));
    const entry: Entry = { name, subject, parameters: kept, uid: task.uid, isProgram, paths: {} };
    this.calls++;
    this.add('begin', entry);
    this.current = entry;
    return (outcome) => {
      entry.gist = gistOf(this.kernel, name, parameters, outcome);
      if (outcome instanceof Failure) entry.quirk = outcome.quirk;
      const opened = descriptorsIn(name, outcome).map((fd) => task.descriptors.file(fd));
      entry.opened = opened.map((file) => this.identify(file, true));
      for (const file of [socket, ...opened]) this.noteConnection(file);
      if (socket) entry.port = socket.localName().port;
      this.add('end', entry);
    };
  };

  /** One reference to a file has been given up. */
  closed(file: OpenFile): void {
    const socket = this.identities.get(file);
    if (socket && this.calls < MOST_CALLS) this.add('close', socket);
  }

  private add(kind: Event['kind'], of: Entry | Identity): void {
    if (kind !== 'look') this.changes++;
    this.events.push({ kind, time: this.kernel.scheduler.now(), of } as Event);
  }

  /** Gives both ends of a stream the same label. */
  private noteConnection(file: unknown): void {
    const identity = this.identify(file);
    if (!identity || identity.connection || !(file instanceof StreamSocket)) return;
    if (file.phase === 'unconnected' || file.phase === 'listening') return;
    if (file instanceof UnixStreamSocket) {
      identity.connection = this.identify(file.unix.peer)?.connection ?? `${this.events.length}`;
    } else {
      identity.connection = [file.localName().port, file.remoteName().port].sort().join();
    }
  }

  private identify(file: unknown, mayBeNew = false): Identity | undefined {
    if (!(file instanceof Socket)) return undefined;
    if (mayBeNew && !this.identities.has(file)) this.identities.set(file, new Identity());
    return this.identities.get(file);
  }

  private copy(task: Task, value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Uint8Array) {
      return value.length > MOST_KEPT_BYTES ? new Blank(value.length) : new Uint8Array(value);
    }
    if (Array.isArray(value)) return value.map((part) => this.copy(task, part));
    const fields = Object.entries(value).map(([key, field]) => {
      return [key, key === 'control' ? this.copyControl(task, field as Uint8Array) : this.copy(task, field)];
    });
    return Object.fromEntries(fields);
  }

  private copyControl({ descriptors }: Task, control: Uint8Array): unknown {
    const { abi } = this.kernel;
    const messages = decodeControl(abi, control)?.map(({ level, type, data: view }) => {
      const data = new Uint8Array(view);
      if (level !== abi.numbers.SOL_SOCKET || type !== abi.numbers.SCM_RIGHTS) return { level, type, data };
      const fds = Array.from(new Int32Array(data.buffer, 0, data.length >> 2));
      return { level, type, fds: new Rights(fds.map((fd) => this.identify(descriptors.file(fd)))) };
    });
    return messages ?? new Blank(control.length);
  }

  /** These calls change nothing, so it is enough to note what they found of each socket as they ended. */
  private noteReadiness({ descriptors }: Task, name: string, parameters: readonly unknown[], outcome: unknown): void {
    if (name === 'poll') {
      for (const { fd, events } of parameters[0] as PollEntry[]) this.look(name, descriptors.file(fd), events);
    } else if (name === 'select') {
      const asked = new Map<number, number>();
      [Poll.POLLIN, Poll.POLLOUT, Poll.POLLPRI].forEach((event, index) => {
        for (const fd of (parameters[index] as number[] | null) ?? []) asked.set(fd, (asked.get(fd) ?? 0) | event);
      });
      for (const [fd, events] of asked) this.look(name, descriptors.file(fd), events);
    } else {
      const epoll = descriptors.file(parameters[0]) as OpenFile;
      const items = this.items.get(epoll) ?? new Map();
      this.items.set(epoll, items);
      if (name === 'epoll_wait') {
        for (const { data } of outcome as { data: unknown }[]) {
          this.look(name, items.get(data)?.socket, items.get(data)?.events);
        }
      } else if (parameters[3] && items.size < MOST_CALLS) {
        const { data, events } = parameters[3] as { data: unknown; events: number };
        items.set(data, { socket: descriptors.file(parameters[2]), events });
      }
    }
  }

  private look(name: string, file: unknown, events: number): void {
    const subject = this.identify(file);
    if (!subject || subject.lookedAt === this.changes || subject.looks >= MOST_LOOKS_PER_SOCKET) return;
    if (subject.calls > MOST_CALLS_PER_SOCKET || this.calls >= MOST_CALLS) return;
    subject.lookedAt = this.changes;
    subject.looks++;
    this.looks++;
    const gist = readinessGist(name, file as Socket, events);
    this.add('look', { name, subject, parameters: [events], uid: 0, isProgram: true, paths: {}, gist });
  }
}
