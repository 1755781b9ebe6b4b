// The machine's headers without those that the platform lacks. A header that stops with #error would not do, since
// `__has_include` finds it.
import { existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { NEEDED_BY_THE_LIBRARY } from './facilities.js';

/** As a path to leave out, this stands for all that the C library can do without. */
export const KERNEL_HEADERS = 'linux';

export function hasAny(folder: string, paths: readonly string[]): boolean {
  return paths.some((path) => existsSync(join(folder, path)));
}

/** Fills `target` with links to all that is in `folder`, but for `paths`. */
export function mirror(folder: string, target: string, paths: readonly string[]): void {
  mkdirSync(target, { recursive: true });
  for (const name of readdirSync(folder)) {
    const [from, to] = [join(folder, name), join(target, name)];
    const inner = paths.filter((path) => path.startsWith(`${name}/`)).map((path) => path.slice(name.length + 1));
    if (name === KERNEL_HEADERS && paths.includes(name)) {
      mirror(
        from,
        to,
        readdirSync(from).filter((header) => !NEEDED_BY_THE_LIBRARY.includes(header)),
      );
    } else if (inner.length > 0) mirror(from, to, inner);
    else if (!paths.includes(name)) symlinkSync(from, to);
  }
}
