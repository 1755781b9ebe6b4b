// The thread that owns the command which starts an agent, so that the main thread can wait for a reply without a turn
// of its event loop: `socket` and `bind` give their results at once.
import { type ChildProcess, spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { type MessagePort, workerData } from 'node:worker_threads';
import { Family } from './family.js';

export interface Setup {
  readonly port: MessagePort;
  /** Counts the news, so that it can be waited for. */
  readonly bell: Int32Array;
}

/** Each start of the command has a number, so that late news of an earlier one can be told apart. */
export type Order =
  { readonly start: string; readonly life: number } | { readonly send: string } | { readonly stop: string };
export type News = { readonly life: number } & ({ output: string } | { complaint: string } | { ending: string });

/** How long a command has to end by itself, and then after SIGTERM. */
const GRACE_MS = 1500;
/** Its last words may still be in the pipes, which a process that it left behind can hold open for good. */
const LAST_WORDS_MS = 200;
const LOOK_EVERY_MS = 50;

const { port, bell } = workerData as Setup;
let running: { send(text: string): void; stop(farewell: string): void } | undefined;

function tell(news: News): void {
  port.postMessage(news);
  Atomics.add(bell, 0, 1);
  Atomics.notify(bell, 0);
}

/** What a command leaves behind when it ends by itself is its own affair, such as the master connection of ssh. */
async function endIfHung(child: ChildProcess): Promise<void> {
  if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
  const family = new Family(child.pid);
  if (family.living().length === 0) return void child.kill('SIGKILL');
  family.signal('SIGTERM');
  const deadline = performance.now() + GRACE_MS;
  while (family.living().length > 0 && performance.now() < deadline) await sleep(LOOK_EVERY_MS);
  family.signal('SIGKILL');
}

function start(command: string, life: number): void {
  const child = spawn(command, { shell: true });
  let ending = Promise.resolve();
  child.stdin.on('error', () => undefined);
  child.stdout.setEncoding('latin1').on('data', (output: string) => tell({ life, output }));
  child.stderr.setEncoding('utf8').on('data', (complaint: string) => tell({ life, complaint }));
  child.on('error', ({ message }) => tell({ life, ending: `could not start (${message})` }));
  child.on('exit', () => setTimeout(() => child.stdio.forEach((stream) => stream?.destroy()), LAST_WORDS_MS));
  child.on('close', async (status, signal) => {
    await ending;
    tell({ life, ending: signal ? `was killed by ${signal}` : `exited with status ${status}` });
  });
  running = {
    send: (text) => child.stdin.write(text, 'latin1'),
    stop(farewell) {
      child.stdin.end(farewell);
      setTimeout(() => (ending = endIfHung(child)), GRACE_MS);
    },
  };
}

port.on('message', (order: Order) => {
  if ('start' in order) start(order.start, order.life);
  else if ('send' in order) running?.send(order.send);
  else running?.stop(order.stop);
});
