// The line to an agent: one message at a time, through a command's standard input and output. c/main.c has the other end.
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { UsageError } from '../../core/base/errors.js';
import type { News, Order, Setup } from './command-main.js';

/** The agent died, hung or could not be understood. A new one may do better. */
export class AgentLostError extends UsageError {}

/** Until an agent runs, what is sent may go to a login prompt, or nowhere. */
const GREET_EVERY_MS = 1000;
const RESENDS_IN_SILENCE = 3;
const MOST_DAMAGED = 20;
const LONGEST_REPLY = 2 ** 27;
const LAST_WORDS = 300;
const STOP_MS = 6000;
const REPLY = /=((\d+)[^*=]*)(?:\*(\w+))?/;

/** FNV-1a. */
export function sumOf(text: string): string {
  let sum = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) sum = Math.imul(sum ^ text.charCodeAt(at), 0x01000193);
  return (sum >>> 0).toString(16);
}

export class Line {
  /** How many messages were answered, and the bytes that went both ways. */
  readonly traffic = { messages: 0, bytes: 0 };
  private readonly channel = new MessageChannel();
  private readonly bell = new Int32Array(new SharedArrayBuffer(4));
  private readonly worker: Worker;
  private life = 0;
  private isRunning = false;
  /** An agent that outlives its command must not take a new message for the last one of an earlier recording. */
  private serial = 1 + (Date.now() % 100_000);
  private unread = '';
  private lastWords = '';

  /** @param patienceMs how long the agent may be silent */
  constructor(
    private readonly command: string,
    private readonly patienceMs: number,
  ) {
    const workerData: Setup = { port: this.channel.port2, bell: this.bell };
    const options = { workerData, transferList: [workerData.port], execArgv: [] };
    this.worker = new Worker(new URL('command-main.js', import.meta.url), options);
    this.worker.unref();
  }

  get isOpen(): boolean {
    return this.isRunning;
  }

  /** Starts the command, and returns once an agent answers. */
  open(): void {
    this.order({ start: this.command, life: ++this.life });
    [this.isRunning, this.unread, this.lastWords] = [true, '', ''];
    this.converse('', 0, GREET_EVERY_MS);
  }

  /** @param busyMs how long the message itself says to sleep */
  exchange(message: string, busyMs = 0): string {
    if (!this.isRunning) throw new AgentLostError('The agent has ended.');
    return this.converse(message, busyMs, busyMs + this.patienceMs / (RESENDS_IN_SILENCE + 1));
  }

  /** Ends the agent, which clears up, and waits for the command. */
  stop(): void {
    if (!this.isRunning) return;
    this.order({ stop: '\n#end\n' });
    const deadline = performance.now() + STOP_MS;
    for (let news; (news = this.nextNews(deadline)) && !('ending' in news););
    this.isRunning = false;
  }

  async close(): Promise<void> {
    this.stop();
    await this.worker.terminate();
  }

  private converse(message: string, busyMs: number, resendMs: number): string {
    const body = `${++this.serial} ${message}`;
    let [heardAt, resendAt, damaged] = [performance.now(), 0, 0];
    const send = (): void => {
      this.order({ send: `#${body}*${sumOf(body)}\n` });
      this.traffic.bytes += body.length;
      resendAt = performance.now() + resendMs;
    };
    for (send(); ;) {
      const deadline = heardAt + busyMs + this.patienceMs;
      const news = this.nextNews(Math.min(deadline, resendAt));
      if (performance.now() >= deadline && !news) throw this.lost(`gave no answer for ${this.patienceMs / 1000} s`);
      if (!news) send();
      else if ('ending' in news) {
        this.isRunning = false;
        throw this.lost(news.ending);
      } else if ('complaint' in news) this.remember(news.complaint);
      else {
        for (const line of this.takeLines(news.output)) {
          const [, text, serial, sum] = REPLY.exec(line) ?? [];
          const isWhole = text !== undefined && sum === sumOf(text);
          if (isWhole && serial === String(this.serial)) {
            this.traffic.messages++;
            return text.slice(serial.length + 1);
          }
          const isDamaged = isWhole ? serial === '0' : sum !== undefined || serial === String(this.serial);
          if (isDamaged && ++damaged > MOST_DAMAGED) throw this.lost('damages what is sent through it');
          if (isDamaged) send();
          else if (!isWhole && line[0] !== '#') this.remember(`${line}\n`);
        }
        // A long reply is slow on a serial line. Other output is no sign of life.
        if (this.unread.startsWith(`=${this.serial} `)) resendAt = (heardAt = performance.now()) + resendMs;
        else if (performance.now() >= deadline) throw this.lost(`gave no answer for ${this.patienceMs / 1000} s`);
      }
    }
  }

  private takeLines(output: string): string[] {
    this.traffic.bytes += output.length;
    const lines = output.split(/[\r\n]+/);
    lines[0] = this.unread + lines[0];
    this.unread = lines.pop() as string;
    if (this.unread.length > LONGEST_REPLY) throw this.lost('prints without end');
    return lines.filter(Boolean);
  }

  private remember(words: string): void {
    this.lastWords = (this.lastWords + words).slice(-LAST_WORDS);
  }

  private lost(what: string): AgentLostError {
    const words = (this.lastWords + (this.unread[0] === '=' ? '' : this.unread.slice(-LAST_WORDS))).trim();
    this.stop();
    return new AgentLostError(
      `The agent's command ${what}.${words && ` Its last words: ${words.replace(/\s+/g, ' ')}`}`,
    );
  }

  private order(order: Order): void {
    this.channel.port1.postMessage(order);
  }

  private nextNews(deadline: number): News | undefined {
    for (;;) {
      const rung = Atomics.load(this.bell, 0);
      const news = receiveMessageOnPort(this.channel.port1)?.message as News | undefined;
      if (news?.life === this.life) return news;
      if (!news && Atomics.wait(this.bell, 0, rung, deadline - performance.now()) === 'timed-out') return undefined;
    }
  }
}
