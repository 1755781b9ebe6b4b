// What a process knows of signals, whichever kernel it is on.
import type { Abi } from '../abi/abi.js';

/** Where a signal has two names, the core knows it by these. */
const PREFERRED_NAMES = /^SIG(IO|ABRT|CHLD)$/;
const HARMLESS_BY_DEFAULT = ['SIGURG', 'SIGCHLD', 'SIGWINCH', 'SIGCONT', 'SIGINFO'];
/** A scenario wants to see the EPIPE that comes with these, so they end it only if it asks for that. */
const RECORDED_UNTIL_ASKED = ['SIGPIPE', 'SIGIO'];

/** @param signal its number, or any of its names */
export function signalName(abi: Abi, signal: unknown): string | undefined {
  const { signals } = abi.definition;
  const number = typeof signal === 'string' ? signals[signal] : signal;
  const names = Object.keys(signals).filter((name) => signals[name] === number);
  return names.find((name) => PREFERRED_NAMES.test(name)) ?? names[0];
}

/** Whether a signal that is neither caught nor ignored ends the process. */
export function isFatal(name: string, handler: 'default' | undefined): boolean {
  return !HARMLESS_BY_DEFAULT.includes(name) && (handler !== undefined || !RECORDED_UNTIL_ASKED.includes(name));
}
