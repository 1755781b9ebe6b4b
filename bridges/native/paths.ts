// A scenario's paths never reach the machine's files. Like a virtual host, a native one has a flat table of names:
// an empty directory, where a path is one file name of the same length.
import { chmodSync, closeSync, mkdirSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A slash and a dot, and the control characters that stand for them. */
const SWAPS = new Map([
  [0x2f, 0x1c],
  [0x2e, 0x1d],
  [0x1c, 0x2f],
  [0x1d, 0x2e],
]);
const [SLASH, DOT] = [0x2f, 0x2e];

/** Turns a path into its file name, in place. */
export function flatten(path: Uint8Array): void {
  path.forEach((byte, at) => (path[at] = byte === SLASH || byte === DOT ? (SWAPS.get(byte) as number) : byte));
}

/** Turns a file name back into its path, in place. */
export function unflatten(name: Uint8Array): void {
  name.forEach((byte, at) => (name[at] = SWAPS.get(byte) ?? byte));
}

export class PrivateDirectory {
  readonly fd: number;
  private readonly parent = mkdtempSync(join(tmpdir(), 'polysock-'));

  constructor() {
    // Open to every user of the host, inside a parent that keeps the machine's users out.
    const path = join(this.parent, 'paths');
    mkdirSync(path);
    chmodSync(path, 0o777);
    this.fd = openSync(path, 'r');
  }

  remove(): void {
    closeSync(this.fd);
    rmSync(this.parent, { recursive: true, force: true });
  }
}
