// All that a process has started or adopted.
import { readdirSync } from 'node:fs';
import { constants } from 'node:os';
import { Prctl, Sys, WaitOption } from './numbers.js';
import { readProc, sys } from './system.js';

/** From now on, the orphans among our descendants become our children. */
export function adoptOrphans(): void {
  sys(Sys.prctl, Prctl.SET_CHILD_SUBREAPER, 1);
}

export function threadsOf(pid: number): number[] {
  try {
    return readdirSync(`/proc/${pid}/task`).map(Number);
  } catch {
    return [];
  }
}

function childrenOf(pid: number, tid = pid): number[] {
  return (readProc(`${pid}/task/${tid}/children`)?.match(/\d+ /g) ?? []).map(Number);
}

/** The threads of all descendants of a process. */
export function threadsBelow(pid: number): number[] {
  const children = threadsOf(pid).flatMap((tid) => childrenOf(pid, tid));
  return children.flatMap((child) => [...threadsOf(child), ...threadsBelow(child)]);
}

/**
 * The children of each that dies become ours, and a child's pid cannot be reused until we have reaped it.
 * @param spared children that others wait for
 */
export function killDescendants(spared: ReadonlySet<number> = new Set()): void {
  const reap = (pid: number): number => sys(Sys.wait4, pid, 0, WaitOption.NOHANG | WaitOption.ALL);
  for (;;) {
    // A process is not gone until its tracer has reaped each of its threads.
    if (spared.size === 0) while (reap(-1) > 0);
    const children = childrenOf(process.pid).filter((child) => !spared.has(child));
    if (children.length === 0) return;
    for (const child of children) if (reap(child) === 0) sys(Sys.kill, child, constants.signals.SIGKILL);
    // To wait for one of them could be to wait for its debugger, which is not yet our child.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
  }
}
