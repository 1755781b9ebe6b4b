// Signals that are sent to polysock and meant for the program, and the program's own end by a signal.
import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { cFunction } from '../../libc/libc.js';
import { followStops } from './job-control.js';
import { asOwnChild, type Launch } from './launch.js';
import { Prctl, Sys } from './numbers.js';
import { sys } from './system.js';

const FORWARDED = ['SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGHUP', 'SIGUSR1', 'SIGUSR2', 'SIGTSTP'] as const;
/** Those that a terminal sends to every process of a job. */
const FOR_THE_JOB: readonly string[] = ['SIGINT', 'SIGQUIT', 'SIGHUP', 'SIGTSTP'];
/** How long the witness has to speak up. */
const PATIENCE_MS = 250;

/** Prints the name of each signal that it gets, until its input ends. */
const WITNESS = `for s; do trap "echo SIG$s; more=1" $s; done; more=1; while [ $more ]; do more=; read _; done`;

/**
 * Passes signals on, once each, until the program ends. A program in our own process group gets Ctrl-C by itself, and
 * Node cannot tell that from a signal to polysock alone. So one more process of the group bears witness.
 */
export function forwardSignals(launch: Launch): void {
  const witnessed = new Map<string, number>();
  let witness: ChildProcess | undefined;
  if (launch.sharesGroup) {
    const names = FORWARDED.map((name) => name.slice(3));
    witness = spawn('/bin/sh', ['-c', WITNESS, 'sh', ...names], { stdio: ['pipe', 'pipe', 'ignore'], env: {} });
    asOwnChild(witness).on('error', () => undefined);
    createInterface(witness.stdout as Readable).on('line', (name) => witnessed.set(name, performance.now()));
  }
  // The program has had the SIGTSTP that it stops for, and one more would stop it again after `fg`.
  const job = followStops(launch, () => witnessed.set('SIGTSTP', performance.now()));
  const forward = (signal: NodeJS.Signals): void => {
    if (signal === 'SIGTSTP') job.expectStop();
    const send = (): void => launch.signal(signal, FOR_THE_JOB.includes(signal));
    if (!witness || launch.pid === undefined) return send();
    const since = performance.now() - PATIENCE_MS;
    setTimeout(() => (witnessed.get(signal) ?? -Infinity) < since && send(), PATIENCE_MS).unref();
  };
  for (const signal of FORWARDED) process.on(signal, forward);
  const stop = (): void => {
    for (const signal of FORWARDED) process.off(signal, forward);
    job.end();
    witness?.kill('SIGKILL');
  };
  launch.ended.then(stop, stop);
}

/** Ends this process by a signal, so that its parent sees what the program's would have. It leaves no core file. */
export function dieBy(signal: NodeJS.Signals): void {
  const number = constants.signals[signal];
  sys(Sys.prctl, Prctl.SET_DUMPABLE, 0);
  cFunction('void *signal(int, void *)')(number, null);
  sys(Sys.kill, process.pid, number);
}
