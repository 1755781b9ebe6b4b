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
const [READ, WRITE, SEARCH] = [0o4, 0o2, 0o1];
const OWNER_SHIFT = 6;

function may(task: Caller | undefined, right: number, { mode, uid: owner }: Entry): boolean {
  const uid = task?.uid ?? 0;
  return uid === 0 || ((mode >> (uid === owner ? OWNER_SHIFT : 0)) & right) !== 0;
}

/**
 * A flat table of names, in which two spellings of a path are two paths. A folder exists while a name lies under it,
 * belongs to whoever made the oldest, and lets everyone through until `chmod` says otherwise.
 */
export class MemoryPaths implements PathNamespace {
  private readonly entries = new Map<string, Entry>();
  private created = 0;

  find(path: string, task?: Caller): Outcome<PathNode> {
    const entry = this.refuseSearch(path, task) ?? this.entry(path);
    if (entry instanceof Failure) return entry;
    const { id, isSocket } = entry;
    return { id, isSocket, isWritable: may(task, WRITE, entry), isReadable: may(task, READ, entry) };
  }

  create(path: string, isSocket: boolean, task?: Caller): Outcome<PathNode> {
    if (path === '') return fail('ENOENT');
    const failure = this.refuseSearch(path, task);
    if (failure) return failure;
    if (this.entries.has(path)) return fail('EEXIST');
    this.entries.set(path, { id: String(++this.created), isSocket, uid: task?.uid ?? 0, mode: INITIAL_MODE });
    return this.find(path, task);
  }

  remove(path: string): Outcome<void> {
    return this.entries.delete(path) ? undefined : fail('ENOENT');
  }

  chmod(path: string, mode: number, task: Caller): Outcome<void> {
    const entry = this.refuseSearch(path, task) ?? this.entries.get(path) ?? this.folder(path);
    if (entry instanceof Failure) return entry;
    return task.uid === 0 || task.uid === entry.uid ? void (entry.mode = mode) : fail('EPERM');
  }

  /** Gives a folder that only the names under it imply an entry of its own. */
  private folder(given: string): Outcome<Entry> {
    const path = given.replace(/\/$/, '');
    const [, oldest] = (path && [...this.entries].find(([name]) => name.startsWith(`${path}/`))) || [];
    if (!oldest) return fail('ENOENT');
    const folder = this.entries.get(path) ?? {
      ...oldest,
      id: String(++this.created),
      isSocket: false,
      mode: INITIAL_MODE,
    };
    this.entries.set(path, folder);
    return folder;
  }

  private refuseSearch(path: string, task?: Caller): Failure | undefined {
    if (!task?.uid) return undefined;
    for (let end = path.indexOf('/', 1); end > 0; end = path.indexOf('/', end + 1)) {
      const folder = this.entries.get(path.slice(0, end));
      if (folder && !may(task, SEARCH, folder)) return fail('EACCES');
    }
    return undefined;
  }

  private entry(path: string): Outcome<Entry> {
    return this.entries.get(path) ?? fail('ENOENT');
  }
}
