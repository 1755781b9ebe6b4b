// The supervisor has one limit on open files, and each process of the program has as much. So what is kept only to save
// time is given up when descriptors run short, and some are always left for the work of a moment.
import { Refusal } from './memory.js';
import { RLIMIT_NOFILE, Sys } from './numbers.js';
import { Block, close, Errno, readWord, sys } from './system.js';

/** Ends a call for which the supervisor has no descriptor, though the program may. */
export const SHORTAGE = new Refusal('EMFILE');

const RESERVE = 16;
const limits = new Block(16);

/** RLIMIT_NOFILE of a thread, or with 0 our own. */
export function descriptorLimitOf(tid: number): number {
  return sys(Sys.prlimit64, tid, RLIMIT_NOFILE, 0, limits.address) < 0 ? Infinity : readWord(limits.bytes, 0);
}

const LIMIT = descriptorLimitOf(0);
/** None holds more than four descriptors, so together they leave half of the limit. */
const MOST_CACHES = LIMIT / 8;

/** Descriptors that can be closed at any time, and opened again. */
export interface Cache {
  empty(): void;
}

/** Oldest first. */
const caches = new Set<Cache>();

export function hasRoomForCache(): boolean {
  return caches.size < MOST_CACHES;
}

export function noteCache(cache: Cache): void {
  if (caches.has(cache)) return;
  if (!hasRoomForCache()) for (const oldest of caches) if (dropCache(oldest)) break;
  caches.add(cache);
}

/** @returns whether it had anything to close */
export function dropCache(cache: Cache): boolean {
  const wasOpen = caches.delete(cache);
  if (wasOpen) cache.empty();
  return wasOpen;
}

function openBelow(ceiling: number, open: () => number, undo?: () => void): number {
  for (let isLastTry = false; ; isLastTry = true) {
    const fd = open();
    if (fd !== -Errno.EMFILE && fd < ceiling) return fd;
    if (fd >= 0) {
      close(fd);
      undo?.();
    }
    if (isLastTry) throw SHORTAGE;
    for (const cache of caches) dropCache(cache);
  }
}

/**
 * Opens a descriptor that will be closed before the next call is served, or is a cache's.
 * @param open gives a descriptor or a negated errno, and may be called twice
 */
export function openBriefly(open: () => number): number {
  return openBelow(Infinity, open);
}

/**
 * The same for one that stays open. The kernel gives the lowest free number, so a high one shows that few are left.
 * @param undo closes whatever else `open` has opened
 */
export function openLasting(open: () => number, undo?: () => void): number {
  return openBelow(LIMIT - RESERVE, open, undo);
}
