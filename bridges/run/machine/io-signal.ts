// The `siginfo_t` of a signal that F_SETSIG has chosen (fcntl(2)).
import { constants } from 'node:os';

export const SIGINFO_SIZE = 128;
export const Reason = { POLL_IN: 1, POLL_OUT: 2, POLL_ERR: 4, POLL_PRI: 5, POLL_HUP: 6 } as const;

/** `band_table` of Linux's fs/fcntl.c. */
const BANDS: Readonly<Record<number, number>> = { 1: 0x41, 2: 0x304, 4: 0x8, 5: 0x82, 6: 0x18 };
const Field = { SIGNAL: 0, CODE: 8, BAND: 16, FD: 24, REASON: 28 };
const SI_SIGIO = -5;
const { SIGILL, SIGFPE, SIGSEGV, SIGBUS, SIGTRAP, SIGCHLD, SIGSYS } = constants.signals;
/** These give `si_code` a meaning of their own, so the kernel too sends them with SI_SIGIO. */
const WITH_OWN_CODES = [SIGILL, SIGFPE, SIGSEGV, SIGBUS, SIGTRAP, SIGCHLD, SIGSYS];

/** Only the kernel may send a reason as the `si_code`. So it travels in the padding, until the keeper sees the signal. */
export function describeIoSignal(info: Buffer, signal: number, reason: number, fd: number): void {
  info.fill(0);
  info.writeInt32LE(signal, Field.SIGNAL);
  info.writeInt32LE(SI_SIGIO, Field.CODE);
  info.writeInt32LE(BANDS[reason], Field.BAND);
  info.writeInt32LE(fd, Field.FD);
  if (!WITH_OWN_CODES.includes(signal)) info.writeInt32LE(reason, Field.REASON);
}

/** Moves the reason to its place. @returns whether the signal was one of `describeIoSignal` */
export function completeIoSignal(info: Buffer): boolean {
  const reason = info.readInt32LE(Field.REASON);
  if (info.readInt32LE(Field.CODE) !== SI_SIGIO || !(reason in BANDS)) return false;
  info.writeInt32LE(reason, Field.CODE);
  info.writeInt32LE(0, Field.REASON);
  return true;
}
