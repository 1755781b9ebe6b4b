// A shell must see polysock stop when the program does, and no sooner: a program that restores its terminal on SIGTSTP
// needs its calls answered until then.
import { constants } from 'node:os';
import { cFunction } from '../../libc/libc.js';
import { threadsBelow } from './descendants.js';
import type { Launch } from './launch.js';
import { SIGACTION_SIZE, SIG_BLOCK, SIG_UNBLOCK, Sys } from './numbers.js';
import { signalSet, Status } from './status.js';
import { Block, sys } from './system.js';

const { SIGCONT, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU } = constants.signals;
const [SIG_DFL, SIG_IGN] = [0, 1];
const LOOK_INTERVAL_MS = 20;
/** How long the rest of the job has to stop, once the program has. */
const GRACE_MS = 1000;
/** How long after our own SIGCONT the program's may come, if both are for the whole job. */
const PATIENCE_MS = 250;

const setDisposition = cFunction('long signal(int, long)');
const sigaction = cFunction('int sigaction(int, void *, void *)');

/**
 * Stops this process until it gets SIGCONT, unless `isCalledFor` no longer holds. The signal is sent first and held
 * back, since a SIGCONT that comes meanwhile then cancels it.
 */
function stopSelf(signal: number, isCalledFor: () => boolean): void {
  const set = new Block(8);
  const ours = Buffer.alloc(SIGACTION_SIZE);
  set.bytes.writeBigUInt64LE(signalSet(signal));
  sigaction(signal, Buffer.alloc(SIGACTION_SIZE), ours);
  sys(Sys.rt_sigprocmask, SIG_BLOCK, set.address, 0, 8);
  sys(Sys.tgkill, process.pid, process.pid, signal);
  if (!isCalledFor()) sys(Sys.tgkill, process.pid, process.pid, SIGCONT);
  sys(Sys.rt_sigprocmask, SIG_UNBLOCK, set.address, 0, 8);
  sigaction(signal, ours, null);
}

/** The threads that still run, or undefined while the keeper is busy: one that waits for it only seems to be stopped. */
function runningThreads({ keeperPid }: Launch): Status[] | undefined {
  const isIdle = (): boolean => Status.of(keeperPid)?.state === 'S';
  if (!isIdle()) return undefined;
  const threads = threadsBelow(keeperPid).flatMap((tid) => Status.of(tid) ?? []);
  return isIdle() ? threads.filter(({ isStopped, hasEnded }) => !isStopped && !hasEnded) : undefined;
}

interface Job {
  /** We have had a SIGTSTP, so whatever stops the program next is its answer to that. */
  expectStop(): void;
  end(): void;
}

/** @param afterStop is called when this process has stopped with the program, and goes on */
export function followStops(launch: Launch, afterStop: () => void): Job {
  let isExpected = false;
  let isStopped = false;
  let continuedAt = -Infinity;
  let timer: NodeJS.Timeout | undefined;

  const awaitRestOfJob = (signal: number): void => {
    const program = (): Status | undefined => Status.of(launch.pid ?? 0);
    const deadline = performance.now() + GRACE_MS;
    let quietLooks = 0;
    timer = setInterval(() => {
      const running = runningThreads(launch);
      // A program that SIGSTOP alone has stopped may be waiting for one of its children to wake it.
      const isJobControl = isExpected || signal !== SIGSTOP;
      const group = program()?.group;
      const isQuiet = isJobControl
        ? running?.every((thread) => thread.group !== group) || performance.now() > deadline
        : running?.length === 0 && launch.sharesGroup;
      quietLooks = isQuiet ? quietLooks + 1 : 0;
      if (quietLooks < 2) return;
      clearInterval(timer);
      isExpected = false;
      // SIGSTOP cannot be held back.
      stopSelf(signal === SIGSTOP ? SIGTSTP : signal, () => program()?.isStopped ?? false);
      afterStop();
    }, LOOK_INTERVAL_MS);
  };
  launch.onStop = (signal) => {
    clearInterval(timer);
    isStopped = signal !== undefined;
    if (signal === undefined) continuedAt = performance.now();
    else awaitRestOfJob(signal);
  };
  const forwardContinue = (): void => {
    const since = performance.now() - PATIENCE_MS;
    setTimeout(() => isStopped && continuedAt < since && launch.signal('SIGCONT', true), PATIENCE_MS).unref();
  };

  process.on('SIGCONT', forwardContinue);
  for (const signal of [SIGTTIN, SIGTTOU]) setDisposition(signal, SIG_IGN);
  return {
    expectStop: () => (isExpected = true),
    end() {
      clearInterval(timer);
      process.off('SIGCONT', forwardContinue);
      for (const signal of [SIGTTIN, SIGTTOU]) setDisposition(signal, SIG_DFL);
    },
  };
}
