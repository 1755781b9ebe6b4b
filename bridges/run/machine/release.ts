// What the running kernel can do, among the releases that programs run on.
import { release } from 'node:os';
import { AF_UNIX, O_CLOEXEC, SOCK_STREAM, Sys } from './numbers.js';
import { Block, close, sys, writeWord } from './system.js';

export const PIDFD_THREAD = 0x80;

function isAtLeast(kernel: string, major: number, minor: number): boolean {
  const [itsMajor, itsMinor] = kernel.split('.').map((part) => parseInt(part, 10));
  return itsMajor > major || (itsMajor === major && itsMinor >= minor);
}

/** @returns why programs cannot be run on such a machine, if they cannot */
export function unsupportedBecause(platform: string, arch: string, kernel: string): string | undefined {
  if (platform !== 'linux' || arch !== 'x64') {
    return `Running programs needs Linux on x86-64, and this is ${platform} on ${arch}. Scenarios work everywhere.`;
  }
  if (isAtLeast(kernel, 5, 19)) return undefined;
  return `Running programs needs Linux 5.19 or later, and this is ${kernel}. Scenarios work everywhere.`;
}

/**
 * Whether a signal that comes with an answer can make the kernel drop the answer, and start the call again. Linux 6.18
 * mended that (commit cce436aafc2a). Stable series took the change too, but a release's name does not say so.
 */
export function mayDropAnswers(kernel = release()): boolean {
  return !isAtLeast(kernel, 6, 18);
}

const verdicts = new Map<number, number>([[0, 0]]);

/** What the kernel makes of the flags of `pwritev2` on a socket, as each release takes a few more: 0 or a negated errno. */
export function tryVectorFlags(flags: number): number {
  const known = verdicts.get(flags);
  if (known !== undefined) return known;
  // A pair of descriptors, and an `iovec` of one byte.
  const { bytes, address } = new Block(24);
  writeWord(bytes, 8, address);
  writeWord(bytes, 16, 1);
  const failure = sys(Sys.socketpair, AF_UNIX, SOCK_STREAM | O_CLOEXEC, 0, address);
  if (failure < 0) return failure;
  const verdict = Math.min(0, sys(Sys.pwritev2, bytes.readInt32LE(0), address + 8, 1, -1, 0, flags));
  for (const offset of [0, 4]) close(bytes.readInt32LE(offset));
  if (verdict === 0) verdicts.set(flags, verdict);
  return verdict;
}

/** Whether a pidfd can name any thread, as from Linux 6.9. Before, it names the first thread of a process. */
export function hasThreadPidfds(): boolean {
  const pidfd = sys(Sys.pidfd_open, process.pid, PIDFD_THREAD);
  close(pidfd);
  return pidfd >= 0;
}
