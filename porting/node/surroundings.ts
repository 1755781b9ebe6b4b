import { fileURLToPath } from 'node:url';
import type { Surroundings } from '../execute.js';
import { type Place, placeIn } from '../trace/call.js';

/** What was built, and what source maps lead to. Node names the one by URL and the other by path. */
const OWN_FILES = ['dist/', 'core/', 'personalities/', 'porting/', 'bridges/', 'cli/', 'index.ts', 'extend.ts']
  .map((path) => new URL(`../../../${path}`, import.meta.url))
  .flatMap((url) => [url.href, fileURLToPath(url)]);
const POLL_MS = 4;
/** Handles that a process holds whether or not anything is to come from them. */
const AMBIENT = new Set(['MessagePort', 'PipeWrap', 'TTYWrap']);

let polling = 0;

function isUsers(file: string): boolean {
  const isOwn = OWN_FILES.some((own) => file.startsWith(own));
  return /^(file:|\/|[a-z]:\\)/i.test(file) && !isOwn && !/[\\/]node_modules[\\/]/.test(file);
}

export function locate(stack: string | undefined): Place | undefined {
  const place = placeIn(stack, isUsers);
  return place?.file.startsWith('file:') ? { ...place, file: fileURLToPath(place.file) } : place;
}

/**
 * Whether nothing on this thread can still call back. A virtual network that can go on always has a turn pending, and
 * so does a scenario that waits for a real timer or a file.
 */
export function isQuiet(): boolean {
  return process.getActiveResourcesInfo().filter((kind) => !AMBIENT.has(kind)).length <= polling;
}

export const nodeSurroundings: Surroundings = {
  locate,
  poll(look) {
    polling++;
    const timer = setInterval(() => look(isQuiet()), POLL_MS);
    return () => {
      polling--;
      clearInterval(timer);
    };
  },
};
