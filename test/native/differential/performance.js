// Runs the lines of a script on a stage, and tells what each of them did.
import { NotReproducedError, SocketError } from '#dist/index.js';
import { CALLS, OPENERS } from './calls.js';
import { AddressBook, bitNames, LETTERS, toAddress, toNumber } from './words.js';

const POLL_BITS = ['POLLIN', 'POLLPRI', 'POLLOUT', 'POLLERR', 'POLLHUP', 'POLLRDHUP', 'POLLNVAL'];
const NOT_OPEN = 999;
/** Lines that take a while, but always end by themselves. */
const NEVER_WAITS = ['pause', 'fill', 'drain'];
/** More promise jobs than lie between the end of any call and its result. */
const JOBS_PER_CALL = 24;

/** `a, b = peer.socketpair AF_UNIX SOCK_STREAM` has two targets, a host, a call and two words. */
export function parseLine(line, calls = CALLS) {
  const [, targets = '', host = 'os', call, words] = /^(?:([\w, ]+) = )?(?:(peer)\.)?(\w+)(.*)$/.exec(line) ?? [];
  if (!(call in calls || call in OPENERS || call === 'pause' || call === 'unlink'))
    throw new Error(`No call in: ${line}`);
  return { targets: targets.split(', ').filter(Boolean), host, call, words: words.split(' ').filter(Boolean) };
}

export class Performance {
  addresses = new AddressBook();
  /** For each line, the longest stretch of real time so far without a pause. The kernel's timers run on through it. */
  burstsMs = [];
  #descriptors = new Map();
  #events = new Map();
  #waiting = new Set();
  #signalsSeen = 0;
  #sent = 0;
  #adopted = 0;
  #burstBegan;

  constructor(stage, settle, calls = CALLS) {
    this.calls = calls;
    this.stage = stage;
    this.settle = settle;
  }

  /** A name that is not in use stands for a descriptor that is not open, so any line can be taken out of a script. */
  descriptor(name) {
    return this.#descriptors.get(name) ?? { os: this.stage.os, fd: NOT_OPEN };
  }

  adopt(os, fd, name = `r${++this.#adopted}`) {
    this.#events.delete(name);
    this.#descriptors.set(name, { os, fd });
    return name;
  }

  forget(name) {
    this.#descriptors.delete(name);
  }

  address(os, word = 'null') {
    return toAddress(os, word, (name) => {
      const owner = this.descriptor(name);
      return owner.os.getsockname(owner.fd);
    });
  }

  /** Each buffer that is sent has a letter of its own. */
  data(size) {
    return new Uint8Array(size).fill(LETTERS.charCodeAt(this.#sent++ % LETTERS.length));
  }

  showEvents(os, events) {
    return bitNames(os, events, POLL_BITS).replaceAll('POLL', '');
  }

  /** What each descriptor is ready for. */
  async readiness(os, fds) {
    const events = toNumber(os, POLL_BITS.join('|'));
    const entries = fds.map((fd) => ({ fd, events }));
    await os.poll(entries, 0);
    return entries.map(({ revents }) => this.showEvents(os, revents));
  }

  showFailure(error) {
    if (error instanceof SocketError) return error.code;
    return error instanceof NotReproducedError
      ? `not reproduced: ${error.feature}`
      : `crash: ${error.stack.split('\n', 3).join('')}`;
  }

  /** The line's result, and then all else that it changed: calls that ended, signals and poll bits. */
  async step(line) {
    this.#burstBegan ??= performance.now();
    const parsed = parseLine(line, this.calls);
    const call = { label: `${parsed.call} ${parsed.words[0]}` };
    const ended = this.#begin(parsed).then(
      (result) => (call.result = String(result ?? 'ok')),
      (error) => (call.result = this.showFailure(error)),
    );
    if (NEVER_WAITS.includes(parsed.call)) await ended;
    this.#waiting.add(call);
    await this.#comeToRest();
    const notes = [call.result ?? 'waits'];
    for (const other of this.#waiting) {
      if (other.result === undefined) continue;
      this.#waiting.delete(other);
      if (other !== call) notes.push(`${other.label} ends with ${other.result}`);
    }
    const { signals } = this.stage.os;
    notes.push(...signals.slice(this.#signalsSeen), ...(await this.#changedEvents()));
    this.#signalsSeen = signals.length;
    this.burstsMs.push(Math.max(this.burstsMs.at(-1) ?? 0, performance.now() - this.#burstBegan));
    return notes.join('; ');
  }

  async #begin({ targets, host, call, words }) {
    const os = this.stage[host];
    if (call === 'unlink') return os.unlink(words[0]);
    if (call === 'pause') {
      const due = performance.now() + Number(words[0]);
      await this.stage.network.sleep(Number(words[0]));
      // Oversleeping counts as being held up.
      this.#burstBegan = Math.min(due, performance.now());
    } else if (call in OPENERS) OPENERS[call](os, ...words).forEach((fd, at) => this.adopt(os, fd, targets[at]));
    else return this.calls[call](this, { ...this.descriptor(words[0]), name: words[0], targets }, ...words.slice(1));
  }

  /** Runs promise jobs only. A turn of the event loop would let the virtual clock jump. */
  async #comeToRest() {
    this.settle();
    for (let job = 0; job < JOBS_PER_CALL; job++) await undefined;
  }

  async #changedEvents() {
    const now = new Map();
    for (const os of new Set([...this.#descriptors.values()].map((descriptor) => descriptor.os))) {
      const own = [...this.#descriptors].filter(([, each]) => each.os === os);
      const states = await this.readiness(
        os,
        own.map(([, { fd }]) => fd),
      );
      own.forEach(([name], at) => now.set(name, states[at]));
    }
    const changed = [...now].filter(([name, events]) => this.#events.get(name) !== events);
    this.#events = now;
    return changed.map(([name, events]) => `${name}: ${events}`).sort();
  }
}
