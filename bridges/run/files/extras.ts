import type { OpenFile } from '../../../core/file/open-file.js';

/** What Linux keeps of an open file, and no personality does. */
class Extras {
  /** Status flags that mean nothing to a socket. */
  idleFlags = 0;
  /** What F_SETSIG has put in the place of SIGIO, or 0. */
  signal = 0;
  /** The descriptor that such a signal names. */
  asyncFd: number | undefined = undefined;
  /** The one thread of the owner that gets its signals (F_OWNER_TID), or 0. */
  ownerThread = 0;
}

const byFile = new WeakMap<OpenFile, Extras>();

export function extrasOf(file: OpenFile): Extras {
  let extras = byFile.get(file);
  if (!extras) byFile.set(file, (extras = new Extras()));
  return extras;
}
