import { printable } from '../text.js';
import type { Call } from './call.js';

/** A call as strace would write it: `recv(4, 512 bytes) = -1 EAGAIN`. */
export function showCall({ name, parameters, end }: Call): string {
  return printable(`${name}(${parameters}) ${end ? `= ${end.shown}` : '<unfinished>'}`);
}

/** One line of a trace: the process, then the call. */
export function formatCall(call: Call): string {
  return `${printable(`[${call.actor}]`).padEnd(6)} ${showCall(call)}`;
}
