// A worker that is terminated cannot end the calls that its threads are blocked in, and Node would wait for them.
import { readdirSync, readFileSync } from 'node:fs';
import { INTERRUPT, signalThread } from './signals.js';
import { THREAD_NAME } from './thread-protocol.js';

const TRY_EVERY_MS = 50;

function isCallThread(id: string): boolean {
  try {
    return readFileSync(`/proc/self/task/${id}/comm`, 'latin1').trim() === THREAD_NAME;
  } catch {
    return false;
  }
}

/** Interrupts every native call of this process, from now until it exits. For when no scenario is running any more. */
export function interruptAbandonedCalls(): void {
  if (process.platform !== 'linux') return;
  setInterval(() => {
    for (const id of readdirSync('/proc/self/task').filter(isCallThread)) signalThread(Number(id), INTERRUPT);
  }, TRY_EVERY_MS).unref();
}
