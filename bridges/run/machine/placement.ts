// Which host of a run a process is on. Its descendants must be there too, whatever becomes of their parents and their
// environment, so the mark is a resource limit: one that the kernel hands down, and has not enforced since 2.4.25.
import { Sys } from './numbers.js';
import { Block, readWord, sys, writeWord } from './system.js';

const RLIMIT_LOCKS = 10;
const FIRST_MARK = 0x70000000;

/** `socket` with this for its family asks to move. Its other arguments are a buffer and its size: see `Move`. */
export const MOVE_REQUEST = 0x706f6c79;
export const MOVE_BUFFER_SIZE = 65_536;

/** The buffer holds the name of a host, and is given this as JSON. Both end with a zero byte. */
export type Move = { readonly variables: Readonly<Record<string, string>> } | { readonly refusal: string };

const limits = new Block(16);

/** 0 for one that was never moved. */
export function placeOf(pid: number): number {
  if (sys(Sys.prlimit64, pid, RLIMIT_LOCKS, 0, limits.address) < 0) return 0;
  const place = readWord(limits.bytes, 0) - FIRST_MARK;
  return place > 0 && place < 256 ? place : 0;
}

/** @returns whether it could be done */
export function setPlace(pid: number, place: number): boolean {
  if (sys(Sys.prlimit64, pid, RLIMIT_LOCKS, 0, limits.address) < 0) return false;
  writeWord(limits.bytes, 0, FIRST_MARK + place);
  return sys(Sys.prlimit64, pid, RLIMIT_LOCKS, limits.address, 0) === 0;
}
