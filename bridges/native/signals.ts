// Real signals that the kernel sends to the thread that made a call. They are held back and collected, never delivered.
import { constants } from 'node:os';
import { cFunction, checked, symbolAddress } from '../libc/libc.js';

const sigprocmask = cFunction('int sigprocmask(int, void *, void *)');
const sigtimedwait = cFunction('int sigtimedwait(void *, void *, void *)');
const sigaction = cFunction('int sigaction(int, void *, void *)');
const syscall = cFunction('int syscall(long, long, long, long)');

const [SYS_GETTID, SYS_TGKILL] = process.arch === 'arm64' ? [178, 131] : [186, 234];
const SIG_BLOCK = 0;
const SA_RESTART = 0x10000000n;
const SET_WORDS = 16;
const AT_ONCE = new BigInt64Array(2);

/** Two real-time signals that Node does not use: one ends a blocked call, the other lets the kernel restart it. */
export const [INTERRUPT, INTERRUPT_AND_RESTART] = [61, 62];

function signalSet(signal: number): BigUint64Array {
  return new BigUint64Array(SET_WORDS).fill(1n << BigInt(signal - 1), 0, 1);
}

/** Keeps a signal pending on this thread until it is collected, even if the program ignores it. */
export function holdBack(signal: number): void {
  checked(sigprocmask(SIG_BLOCK, signalSet(signal), null), 'block a signal');
}

/** Leaves this thread open to the two interrupts only, so that a signal meant for Node cannot end one of its calls. */
export function holdBackAllButInterrupts(): void {
  const set = new BigUint64Array(SET_WORDS).fill(~(signalSet(INTERRUPT)[0] | signalSet(INTERRUPT_AND_RESTART)[0]));
  checked(sigprocmask(SIG_BLOCK, set, null), 'block signals');
}

/** Whether the signal was pending on this thread. Afterwards it is not. */
export function collect(signal: number): boolean {
  return sigtimedwait(signalSet(signal), null, AT_ONCE) === signal;
}

/** Whether the last call raised SIGPIPE. `sendmmsg` can do that and still succeed. */
export function raisedSigpipe(): boolean {
  return collect(constants.signals.SIGPIPE);
}

export function installInterrupts(): void {
  for (const signal of [INTERRUPT, INTERRUPT_AND_RESTART]) {
    // `struct sigaction`: handler, mask, flags, restorer. Any C function that does nothing will do as the handler.
    const action = new BigUint64Array(SET_WORDS + 3);
    action[0] = symbolAddress('getpid');
    action[SET_WORDS + 1] = signal === INTERRUPT_AND_RESTART ? SA_RESTART : 0n;
    checked(sigaction(signal, action, null), 'install a signal handler');
  }
}

export function threadId(): number {
  return syscall(SYS_GETTID, 0, 0, 0);
}

export function signalThread(id: number, signal: number): void {
  syscall(SYS_TGKILL, process.pid, id, signal);
}
