import { fail, type Outcome } from '../../../core/base/step.js';
import type { PathNamespace, PathNode } from '../../../core/unix/paths.js';
import type { Entry } from './events.js';

const NO_FILE = fail('ENOENT');
const MOST_PATHS = 1024;

/** A file system that answers a replay as the real one answered the program. */
export class RecordedPaths implements PathNamespace {
  /** For a call that the platform refused before it came to the file system. */
  private readonly made = new Map<string, Outcome<PathNode>>();

  constructor(private readonly current: () => Entry | undefined) {}

  find(path: string): Outcome<PathNode> {
    return this.current()?.paths?.find ?? this.made.get(path) ?? NO_FILE;
  }

  create(path: string, isSocket: boolean): Outcome<PathNode> {
    const { made } = this;
    const node = this.current()?.paths?.create ?? { id: path, isSocket, isWritable: true };
    if ('id' in node && made.set(path, node).size > MOST_PATHS) made.delete(made.keys().next().value as string);
    return node;
  }

  remove(): void {}

  chmod(): void {}
}
