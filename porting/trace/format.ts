import { printable } from '../text.js';
import type { Call } from './call.js';

/** A call as strace would write it: `recv(4, 512 bytes) = -1 EAGAIN`. */
export function showCall({ name, parameters, end, isSignal }: Call): string {
  if (isSignal) return `--- ${name} ---`;
  return printable(
    `${name}(${parameters}) ${end ? `= ${end.shown}` : '<unfinished>'}${end?.data ? ` ${end.data}` : ''}`,
  );
}

/** The same with its process, as a scenario would write it: `os.recv(4, 512 bytes) = -1 EAGAIN`. */
export function showCallWithActor(call: Call): string {
  return printable(call.isSignal ? `${call.actor} gets ${call.name}` : `${call.actor}.${showCall(call)}`);
}

/** One line of a trace: the process, then the call. */
export function formatCall(call: Call): string {
  return `${printable(`[${call.actor}]`).padEnd(6)} ${showCall(call)}`;
}
