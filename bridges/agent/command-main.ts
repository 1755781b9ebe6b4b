// The thread that owns the command which starts an agent, so that the main thread can wait for a reply without a turn
// of its event loop: `socket` and `bind` give their results at once.
import { spawn } from 'node:child_process';
import { type MessagePort, workerData } from 'node:worker_threads';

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

const { port, bell } = workerData as Setup;
let running: { send(text: string): void; stop(farewell: string): void } | undefined;

function tell(news: News): void {
  port.postMessage(news);
  Atomics.add(bell, 0, 1);
  Atomics.notify(bell, 0);
}

function start(command: string, life: number): void {
  const child = spawn(command, { shell: true });
  child.stdin.on('error', () => undefined);
  child.stdout.setEncoding('latin1').on('data', (output: string) => tell({ life, output }));
  child.stderr.setEncoding('utf8').on('data', (complaint: string) => tell({ life, complaint }));
  child.on('error', ({ message }) => tell({ life, ending: `could not start (${message})` }));
  child.on('exit', () => setTimeout(() => child.stdio.forEach((stream) => stream?.destroy()), LAST_WORDS_MS));
  child.on('close', (status, signal) =>
    tell({ life, ending: signal ? `was killed by ${signal}` : `exited with status ${status}` }),
  );
  running = {
    send: (text) => child.stdin.write(text, 'latin1'),
    stop(farewell) {
      child.stdin.end(farewell);
      setTimeout(() => child.kill('SIGTERM'), GRACE_MS);
      setTimeout(() => child.kill('SIGKILL'), 2 * GRACE_MS);
    },
  };
}

port.on('message', (order: Order) => {
  if ('start' in order) start(order.start, order.life);
  else if ('send' in order) running?.send(order.send);
  else running?.stop(order.stop);
});
