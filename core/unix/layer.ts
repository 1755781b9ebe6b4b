import { Failure, type Outcome } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import type { OpenFile } from '../file/open-file.js';
import type { UnixSocket } from './endpoint.js';
import type { UnixKernel } from './kernel.js';
import { MemoryPaths, type PathNamespace } from './paths.js';

/** A host's AF_UNIX names, and the fate of descriptors that are sent but never received. */
export class UnixLayer {
  /** Replace it before the first socket is bound. */
  paths: PathNamespace = new MemoryPaths();
  /** The sockets that have a name, by the node or abstract name that leads to them. */
  readonly bound = new Map<string, UnixSocket>();
  private undelivered: OpenFile[] | undefined = undefined;
  private suspects: Set<OpenFile> | undefined = undefined;

  constructor(readonly kernel: UnixKernel) {}

  hasPath(path: string): boolean {
    return !(this.paths.find(path) instanceof Failure);
  }

  /** Makes an ordinary file. */
  createFile(path: string, task?: Caller): Outcome<void> {
    const node = this.paths.create(path, false, task);
    return node instanceof Failure ? node : undefined;
  }

  unlink(path: string): Outcome<void> {
    return this.paths.remove(path);
  }

  chmod(path: string, mode: number, task: Caller): Outcome<void> {
    return this.paths.chmod(path, mode, task);
  }

  /** Releases files that nobody will receive. Each may hold more, to any depth, so this does not recurse. */
  discard(files: readonly OpenFile[] | undefined): void {
    if (!files?.length) return;
    if (this.undelivered) return files.forEach((file) => this.undelivered?.push(file));
    const pending = (this.undelivered = [...files]);
    for (let file = pending.pop(); file; file = pending.pop()) file.release();
    this.undelivered = undefined;
  }

  /** A file has lost a reference but not its last. The rest may come from a cycle of queued messages. */
  noteRelease(file: OpenFile): void {
    if (filesQueuedOn(file).length === 0) return;
    // As in real kernels, cycles are broken in the background, so that many releases share one search.
    if (!this.suspects) this.kernel.scheduler.timer(() => this.breakCycles()).start(0);
    (this.suspects ??= new Set()).add(file);
  }

  private breakCycles(): void {
    const garbage = unreachableFrom([...(this.suspects ?? [])]);
    this.suspects = undefined;
    for (const file of garbage) if (isUnix(file)) file.dropInput();
  }
}

export function isUnix(file: OpenFile): file is UnixSocket {
  return 'unix' in file;
}

const NO_FILES: readonly OpenFile[] = [];

/** A listener answers for what was sent to the connections that it has not handed out yet. */
function filesQueuedOn(file: OpenFile): readonly OpenFile[] {
  if (!isUnix(file)) return NO_FILES;
  return file.acceptQueue ? [...file.acceptQueue].flatMap(filesQueuedOn) : file.inbox.files();
}

/** Trial deletion: of all that `starts` lead to, whatever no reference from outside leads to is garbage. */
function unreachableFrom(starts: readonly OpenFile[]): OpenFile[] {
  const innerReferences = new Map(starts.map((file) => [file, 0]));
  for (const holder of innerReferences.keys()) {
    for (const file of filesQueuedOn(holder)) innerReferences.set(file, (innerReferences.get(file) ?? 0) + 1);
  }
  const files = [...innerReferences.keys()];
  const live = new Set(files.filter((file) => file.references > (innerReferences.get(file) ?? 0)));
  for (const holder of live) for (const file of filesQueuedOn(holder)) live.add(file);
  return files.filter((file) => !live.has(file));
}
