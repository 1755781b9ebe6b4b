import { fail, Failure, type Outcome } from '../base/step.js';
import type { Caller } from '../file/caller.js';

/** What a path leads to. */
export interface PathNode {
  /** The same for every path to this node, and never the same as that of another live node. */
  readonly id: string;
  readonly isSocket: boolean;
  /** Whether the task that looked it up may write to it. */
  readonly isWritable: boolean;
  /** Left out, it may read. */
  readonly isReadable?: boolean;
}

/** Where AF_UNIX paths live. A host starts with one in memory; a bridge may put a real file system in its place. */
export interface PathNamespace {
  /** Fails with ENOENT if nothing is there. */
  find(path: string, task?: Caller): Outcome<PathNode>;
  /** Fails with EEXIST if something is there. */
  create(path: string, isSocket: boolean, task?: Caller): Outcome<PathNode>;
  remove(path: string): Outcome<void>;
  chmod(path: string, mode: number, task: Caller): Outcome<void>;
}

interface Entry {
  readonly id: string;
  readonly isSocket: boolean;
  readonly uid: number;
  mode: number;
}

/** What the usual umask of 022 leaves. */
const INITIAL_MODE = 0o755;
const [READ, WRITE] = [0o4, 0o2];
const OWNER_SHIFT = 6;

/** A flat table of names. It has no directories, so two spellings of a path are two paths. */
export class MemoryPaths implements PathNamespace {
  private readonly entries = new Map<string, Entry>();
  private created = 0;

  find(path: string, task?: Caller): Outcome<PathNode> {
    const entry = this.entry(path);
    if (entry instanceof Failure) return entry;
    const uid = task?.uid ?? 0;
    const may = (right: number): boolean =>
      uid === 0 || ((entry.mode >> (uid === entry.uid ? OWNER_SHIFT : 0)) & right) !== 0;
    return { id: entry.id, isSocket: entry.isSocket, isWritable: may(WRITE), isReadable: may(READ) };
  }

  create(path: string, isSocket: boolean, task?: Caller): Outcome<PathNode> {
    if (path === '') return fail('ENOENT');
    if (this.entries.has(path)) return fail('EEXIST');
    this.entries.set(path, { id: String(++this.created), isSocket, uid: task?.uid ?? 0, mode: INITIAL_MODE });
    return this.find(path, task);
  }

  remove(path: string): Outcome<void> {
    return this.entries.delete(path) ? undefined : fail('ENOENT');
  }

  chmod(path: string, mode: number, task: Caller): Outcome<void> {
    const entry = this.entry(path);
    if (entry instanceof Failure) return entry;
    return task.uid === 0 || task.uid === entry.uid ? void (entry.mode = mode) : fail('EPERM');
  }

  private entry(path: string): Outcome<Entry> {
    return this.entries.get(path) ?? fail('ENOENT');
  }
}
