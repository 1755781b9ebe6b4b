// Runs the lines of a script on a stage, and tells what each of them did.
import type { AddressArgument } from '../../core/abi/values.js';
import { NotOnPlatformError, NotReproducedError, SocketError, UsageError } from '../../core/base/errors.js';
import { type Call, CALLS, type Descriptor, type Names, OPENERS, POLL_BITS, selected, showEvents } from './calls.js';
import type { AnyPerformer, Performer } from './dialect.js';
import { AddressBook, LETTERS, toAddress, toNumber } from './words.js';

export interface ScriptStage {
  readonly os: Performer;
  readonly peer?: Performer;
  readonly network: { sleep(milliseconds: number): Promise<void>; close(): void };
  /** Returns once every call that was begun has ended, or really blocks. */
  settle?(): void;
  /** Takes the place of `poll` after each line. */
  readiness?(fds: number[], events: number): number[];
  /** Repeats a call until it gives 0 or fails, but at `most` so often, on a stage that can do that by itself. */
  repeat?(most: number, call: () => Promise<number>): Promise<number>;
}

export interface Performed {
  /** One for each line. */
  readonly results: string[];
  /** For each line, the longest stretch of real time so far without a pause. A kernel's timers run on through it. */
  readonly burstsMs: number[];
}

export interface Line {
  readonly targets: string[];
  readonly host: 'os' | 'peer';
  readonly call: string;
  readonly words: string[];
}

interface Begun {
  readonly label: string;
  result?: string;
}

const MOST_LINES = 1000;
const LONGEST_LINE = 4000;
const LONGEST_PAUSE_MS = 600_000;
const NOT_OPEN = 999;
const MOST_ROUNDS = 5000;
/** More promise jobs than lie between the end of any call and its result. */
const JOBS_PER_CALL = 48;
/** What is not polled after each line: /dev/null, passed or not, and a kqueue that `poll` would call invalid. */
const UNWATCHED = /^(file|r\d+|kq)$/;

/** `a, b = peer.socketpair AF_UNIX SOCK_STREAM` has two targets, a host, a call and two words. */
export function parseLine(line: string, calls = CALLS): Line {
  const [, targets = '', host, call, words] = /^(?:(\w+(?:, \w+)*) = )?(peer\.)?(\w+)(.*)$/.exec(line) ?? [];
  if (!(Object.hasOwn(calls, call) || Object.hasOwn(OPENERS, call) || call === 'pause' || call === 'unlink')) {
    throw new UsageError(`There is no call that polysock knows in the line ${JSON.stringify(line.slice(0, 100))}.`);
  }
  return {
    targets: targets.split(', ').filter(Boolean),
    host: host ? 'peer' : 'os',
    call,
    words: words.split(' ').filter(Boolean),
  };
}

/** Refuses a script that is no script, or so long that replaying it would seem to hang. */
export function checkScript(lines: readonly string[]): void {
  if (lines.length > MOST_LINES || lines.some((line) => line.length > LONGEST_LINE)) {
    throw new UsageError(`A script has at most ${MOST_LINES} lines, of at most ${LONGEST_LINE} characters.`);
  }
  for (const { call, words } of lines.map((line) => parseLine(line))) {
    if (call === 'pause' && !(Number(words[0]) >= 0 && Number(words[0]) <= LONGEST_PAUSE_MS)) {
      throw new UsageError(`A pause takes from 0 to ${LONGEST_PAUSE_MS} milliseconds.`);
    }
  }
}

/** A script has one host with only a loopback, unless it names the peer or an address on their link. */
export const needsLink = (lines: readonly string[]): boolean =>
  lines.some((line) => /\bpeer\.|10\.0\.0\.|fd00::/.test(line));

export class Performance implements Names {
  readonly addresses = new AddressBook();
  readonly burstsMs: number[] = [];
  private readonly descriptors = new Map<string, Descriptor>();
  private readonly waiting = new Set<Begun>();
  private events = new Map<string, string>();
  private signalsSeen = 0;
  private sent = 0;
  private adopted = 0;
  private rounds = 0;
  private burstBegan: number | undefined = undefined;

  constructor(
    readonly stage: ScriptStage,
    private readonly calls: Readonly<Record<string, Call>> = CALLS,
  ) {}

  /** A name that is not in use stands for a descriptor that is not open, so any line can be taken out of a script. */
  descriptor(name: string): Descriptor {
    return this.descriptors.get(name) ?? { os: this.stage.os as AnyPerformer, fd: NOT_OPEN };
  }

  adopt(os: AnyPerformer, fd: number, name = `r${++this.adopted}`): string {
    this.events.delete(name);
    this.descriptors.set(name, { os, fd });
    return name;
  }

  forget(name: string): void {
    this.descriptors.delete(name);
  }

  address(os: AnyPerformer, word = 'null'): AddressArgument {
    return toAddress(os, word, (name) => {
      const owner = this.descriptor(name);
      return owner.os.getsockname(owner.fd);
    });
  }

  /** Each buffer that is sent has a letter of its own. */
  data(size: number): Uint8Array {
    return new Uint8Array(size).fill(LETTERS.charCodeAt(this.sent++ % LETTERS.length));
  }

  async repeat(call: () => Promise<number>): Promise<number> {
    if (this.stage.repeat) return this.stage.repeat(MOST_ROUNDS, call);
    let result = 1;
    for (let round = 0; round < MOST_ROUNDS && result !== 0; round++) {
      result = await call();
      this.rounds++;
    }
    return result;
  }

  /** The line's result, and then all else that it changed: calls that ended, signals and poll bits. */
  async step(line: string): Promise<string> {
    this.burstBegan ??= performance.now();
    const parsed = parseLine(line, this.calls);
    const call: Begun = { label: `${parsed.call} ${parsed.words[0]}` };
    const ended = this.begin(parsed).then(
      (result) => (call.result = String((result as string | number | undefined) ?? 'ok')),
      (error: Error) => (call.result = this.showFailure(error)),
    );
    if (parsed.call === 'pause') await ended;
    this.waiting.add(call);
    await this.comeToRest();
    const notes = [call.result ?? 'waits'];
    for (const other of this.waiting) {
      if (other.result === undefined) continue;
      this.waiting.delete(other);
      if (other !== call) notes.push(`${other.label} ends with ${other.result}`);
    }
    const { signals } = this.stage.os;
    notes.push(...signals.slice(this.signalsSeen), ...(await this.changedEvents()));
    this.signalsSeen = signals.length;
    this.burstsMs.push(Math.max(this.burstsMs.at(-1) ?? 0, performance.now() - this.burstBegan));
    return notes.join('; ');
  }

  /** What each descriptor is ready for. */
  protected async readiness(os: AnyPerformer, fds: number[]): Promise<string[]> {
    if (!('POLLIN' in os.constants)) return selected(os, fds);
    const events = toNumber(os, POLL_BITS.filter((name) => name in os.constants).join('|'));
    if (this.stage.readiness) return this.stage.readiness(fds, events).map((bits) => showEvents(os, bits));
    const entries = fds.map((fd) => ({ fd, events, revents: 0 }));
    await os.poll(entries, 0);
    return entries.map(({ revents }) => showEvents(os, revents));
  }

  protected showFailure(error: Error): string {
    if (error instanceof SocketError) return error.code;
    if (error instanceof NotReproducedError) return `not reproduced: ${error.feature}`;
    if (error instanceof NotOnPlatformError) return `not on the platform: ${error.feature}`;
    return `crash: ${error.name}: ${error.message.split('\n')[0]}`;
  }

  private async begin({ targets, host, call, words }: Line): Promise<unknown> {
    const os = this.stage[host] as AnyPerformer;
    if (call === 'unlink') return os.unlink(words[0]);
    if (call === 'pause') return this.pause(Number(words[0]));
    if (call in OPENERS) return OPENERS[call](os, ...words).forEach((fd, at) => this.adopt(os, fd, targets[at]));
    return this.calls[call](this, { ...this.descriptor(words[0]), name: words[0], targets }, ...words.slice(1));
  }

  private async pause(milliseconds: number): Promise<void> {
    const due = performance.now() + milliseconds;
    await this.stage.network.sleep(milliseconds);
    // Oversleeping counts as being held up.
    this.burstBegan = Math.min(due, performance.now());
  }

  /** On a personality this runs promise jobs only. A turn of the event loop would let the virtual clock jump. */
  private async comeToRest(): Promise<void> {
    for (let before = -1; before !== this.rounds;) {
      before = this.rounds;
      this.stage.settle?.();
      for (let job = 0; job < JOBS_PER_CALL; job++) await undefined;
    }
  }

  private async changedEvents(): Promise<string[]> {
    const now = new Map<string, string>();
    const watched = [...this.descriptors].filter(([name]) => !UNWATCHED.test(name));
    for (const os of new Set([this.stage.os as AnyPerformer, ...watched.map(([, descriptor]) => descriptor.os)])) {
      const own = watched.filter(([, each]) => each.os === os);
      const states = await this.readiness(
        os,
        own.map(([, { fd }]) => fd),
      );
      own.forEach(([name], at) => now.set(name, states[at]));
    }
    const changed = [...now].filter(([name, events]) => this.events.get(name) !== events);
    this.events = now;
    return changed.map(([name, events]) => `${name}: ${events}`).sort();
  }
}

/**
 * Runs a script, and closes the stage's network.
 * @param isLast ends the run early, after a line with this result
 */
export async function perform(
  lines: readonly string[],
  stage: ScriptStage,
  isLast?: (result: string, at: number) => boolean,
): Promise<Performed> {
  const run = new Performance(stage);
  try {
    const results: string[] = [];
    for (const [at, line] of lines.entries()) {
      results.push(await run.step(line));
      if (isLast?.(results[at], at)) break;
    }
    return { results, burstsMs: run.burstsMs };
  } finally {
    stage.network.close();
  }
}
