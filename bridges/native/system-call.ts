import { addressOf, cFunction, checked, errno } from '../libc/libc.js';

/** A number, or memory to pass by its address. */
type Word = number | bigint | ArrayBufferView | null;

const MOST_ARGUMENTS = 6;
const functions = new Map<string, (...words: bigint[]) => number>();

function toRegister(word: Word): bigint {
  if (word === null) return 0n;
  return typeof word === 'object' ? addressOf(word) : BigInt.asIntN(64, BigInt(word));
}

/** Makes a call by its name in the C library. Returns its result, or the error's number negated. */
export function systemCall(name: string, words: readonly Word[], onEntry?: () => void): number {
  let call = functions.get(name);
  // Every count fits an int: Linux moves less than 2 GiB in one call.
  if (!call) functions.set(name, (call = cFunction(`int ${name}(long, long, long, long, long, long)`)));
  const registers = Array.from({ length: MOST_ARGUMENTS }, (_, index) => toRegister(words[index] ?? 0));
  onEntry?.();
  const result = call(...registers);
  return result === -1 ? -errno() : result;
}

const capget = cFunction('int capget(void *, void *)');
const capset = cFunction('int capset(void *, void *)');
const syscall = cFunction('int syscall(long, long, long, long)');
const CAPABILITY_VERSION_3 = 0x20080522;
const SYS_SETRESUID = process.arch === 'arm64' ? 147 : 117;

/** Whether a process with another `uid` is really another user to the kernel, and does not just lose its privileges. */
export function canBeOtherUsers(): boolean {
  return asUser(1, () => process.geteuid?.() === 1);
}

/**
 * Runs `action` with the rights of `uid`, on this thread only: the C library's own setresuid would change them all.
 * Where the id itself cannot be taken on, as in a user namespace that does not map it, the privileges still go.
 */
export function asUser<T>(uid: number, action: () => T): T {
  if (uid === 0) return action();
  const header = Uint32Array.of(CAPABILITY_VERSION_3, 0);
  const held = new Uint32Array(6);
  checked(capget(header, held), 'read the capabilities of this thread');
  const ownId = process.geteuid?.() ?? 0;
  const changed = syscall(SYS_SETRESUID, -1, uid, -1) === 0;
  // Each half of the set is three words: effective, permitted, inheritable.
  checked(capset(header, held.with(0, 0).with(3, 0)), 'give up privileges');
  try {
    return action();
  } finally {
    if (changed) checked(syscall(SYS_SETRESUID, -1, ownId, -1), 'take back the user id');
    checked(capset(header, held), 'take back privileges');
  }
}
