// What an event queue watches besides sockets: descriptors, signals and other processes.
import { fail, Failure, type Outcome } from '../../../core/base/step.js';
import { OpenFile } from '../../../core/file/open-file.js';
import type { DescriptorTable } from '../../../core/kernel/descriptor-table.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { Task } from '../../../core/kernel/task.js';
import { attached } from '../common/attached.js';

export interface Watch {
  end(): void;
}

/** One descriptor of one process. It keeps no file open. */
export interface DescriptorWatch extends Watch {
  readonly file: OpenFile;
  /** False once the descriptor has been closed, which a lookout may find out only by being asked. */
  isCurrent(): boolean;
  /** Whether another process has the same file under the same number. */
  isSameFor(other: Task): boolean;
}

export interface ExitWatch extends Watch {
  /** As wait(2) gives it, if the process had ended before the watch began. */
  readonly status?: number;
}

export type SignalListener = (isForThread: boolean) => void;

/** How one direction of a `Conduit` stands. */
export interface Level {
  readonly isReady: boolean;
  /** The bytes that wait, or the room for more. */
  readonly count: number;
  /** Whether the other end has gone. */
  readonly isEnded: boolean;
}

/** A pipe, terminal or other file of a real program. */
export abstract class Conduit extends OpenFile {
  abstract readonly isPipe: boolean;
  abstract level(side: 'read' | 'write'): Level;
}

export interface Lookout {
  /** Finds out what has happened to the caller's process since the last look. */
  catchUp(task: Task): void;
  descriptor(task: Task, fd: number, onClose: () => void): Outcome<DescriptorWatch>;
  /** Hears of each signal of that number that is sent to the caller's process, even if it is ignored. */
  signal(task: Task, signal: number, listener: SignalListener): Watch;
  /** Fails with ESRCH. */
  exit(task: Task, pid: number, listener: (status: number) => void): Outcome<ExitWatch>;
}

/** Listeners by what they listen for. */
export class Listeners<Key, Listener> {
  private readonly byKey = new Map<Key, Set<Listener>>();

  get isEmpty(): boolean {
    return this.byKey.size === 0;
  }

  has(key: Key): boolean {
    return this.byKey.has(key);
  }

  /** A copy, since a listener may end its watch. */
  of(key: Key): Listener[] {
    return [...(this.byKey.get(key) ?? [])];
  }

  add(key: Key, listener: Listener): Watch {
    const listeners = this.byKey.get(key) ?? new Set();
    this.byKey.set(key, listeners.add(listener));
    return { end: () => void (listeners.delete(listener) && listeners.size === 0 && this.byKey.delete(key)) };
  }
}

const closeListenersOf = attached((descriptors: DescriptorTable) => {
  const listeners = new Listeners<number, () => void>();
  descriptors.onClose.add((fd) => listeners.of(fd).forEach((listener) => listener()));
  return listeners;
});

const signalListenersOf = attached((task: Task) => {
  const listeners = new Listeners<number, SignalListener>();
  const { numbers } = task.kernel.abi;
  task.onRaise = (name, isForThread) => listeners.of(numbers[name]).forEach((listener) => listener(isForThread));
  return listeners;
});

/** No call reaps a process, so one that has ended stays a zombie until so many others have. */
const MOST_ZOMBIES = 1024;

/** Watches the processes of a virtual host. */
class VirtualLookout implements Lookout {
  private readonly exits = new Listeners<number, (status: number) => void>();
  private readonly zombies = new Map<number, number>();

  catchUp(): void {
    // It hears of everything at once.
  }

  descriptor({ descriptors }: Task, fd: number, onClose: () => void): Outcome<DescriptorWatch> {
    const file = descriptors.file(fd);
    if (file instanceof Failure) return file;
    const { end } = closeListenersOf(descriptors).add(fd, onClose);
    return { file, end, isCurrent: () => true, isSameFor: (other) => other.descriptors.file(fd) === file };
  }

  signal(task: Task, signal: number, listener: SignalListener): Watch {
    return signalListenersOf(task).add(signal, listener);
  }

  exit({ kernel }: Task, pid: number, listener: (status: number) => void): Outcome<ExitWatch> {
    if (!kernel.tasks.has(pid) && !this.zombies.has(pid)) return fail('ESRCH');
    return { ...this.exits.add(pid, listener), status: this.zombies.get(pid) };
  }

  noteExit({ pid, waitStatus }: Task): void {
    this.zombies.set(pid, waitStatus);
    if (this.zombies.size > MOST_ZOMBIES) this.zombies.delete(this.zombies.keys().next().value as number);
    for (const listener of this.exits.of(pid)) listener(waitStatus);
  }
}

/** Among a kernel's states. `polysock run` puts in a lookout for real processes. */
export class Post {
  lookout: Lookout | undefined = undefined;
}

export function lookoutOf(kernel: Kernel): Lookout {
  return (kernel.state(Post).lookout ??= kernel.state(VirtualLookout));
}

/** The `beforeExit` of an extension that watches processes. */
export function noteExit(task: Task): void {
  task.kernel.state(VirtualLookout).noteExit(task);
}
