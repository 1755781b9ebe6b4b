// A frame's memory, at its addresses in this process.
import { addressOf, cFunction, checked } from '../libc/libc.js';
import { Frame, type Word } from '../real/frame.js';
import type { Arguments, CallName } from '../real/headers.js';
import type { Span } from '../real/span.js';
import { machineHeaders } from './headers.js';
import { systemCall } from './system-call.js';

const mmap = cFunction<number | bigint>('intptr_t mmap(intptr_t, size_t, int, int, int, long)');
const mprotect = cFunction('int mprotect(intptr_t, size_t, int)');
const munmap = cFunction('int munmap(intptr_t, size_t)');
const copyIn = cFunction('void memcpy(intptr_t, void *, size_t)');
const copyOut = cFunction('void memcpy(void *, intptr_t, size_t)');

const [PROT_NONE, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS] = [0, 3, 0x22];
/** A multiple of every page size. */
const PAGE = 65_536;
const NOWHERE = new Uint8Array(8);

/** Packs a call, and fills in its pointers. The frame keeps alive what they point to. */
export function registersOf<Name extends CallName>(frame: Frame, name: Name, given: Arguments<Name>): bigint[] {
  const words: Word[] = frame.pack(name, given);
  for (const { field, bytes, span } of frame.links) field.setBig(bytes, 0, place(frame, span));
  return words.map((word) => (typeof word === 'bigint' ? word : place(frame, word)));
}

function place(frame: Frame, { target, isFenced }: Span): bigint {
  if (typeof target === 'bigint') return target;
  return isFenced ? fenced(frame, target) : addressOf(target.length > 0 ? target : NOWHERE);
}

/** A copy that ends where the mapping does, so that a false length gives EFAULT and cannot reach Node's heap. */
function fenced(frame: Frame, memory: Uint8Array): bigint {
  const size = Math.ceil(memory.length / PAGE) * PAGE;
  const mapped = mmap(0, size + PAGE, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0);
  const base = BigInt(checked(Number(mapped), 'map a buffer'));
  const start = base + BigInt(size - memory.length);
  checked(mprotect(base + BigInt(size), PAGE, PROT_NONE), 'fence a buffer');
  copyIn(start, memory, memory.length);
  frame.atEnd(() => {
    copyOut(memory, start, memory.length);
    munmap(base, size + PAGE);
  });
  return start;
}

/** Makes a call for polysock's own purposes, on this thread. Returns its result, or the error's number negated. */
export function ownCall<Name extends CallName>(name: Name, given: Arguments<Name>): number {
  const frame = new Frame(machineHeaders);
  const result = systemCall(name, registersOf(frame, name, given));
  frame.end();
  return result;
}
