// What a program does with a socket after a result that differed. It shows whether the program depends on that result.
import type { Identity } from './events.js';
import { isReadinessCall, NOT_READY } from './gist.js';
import type { Mismatch } from './mismatches.js';

const MOST_MET = 4;

interface Sequel {
  readonly met: Mismatch[];
  /** The last, if a later call can answer it, and how many times it has come in a row. */
  open: Mismatch | undefined;
  times: number;
}

export class Sequels {
  private readonly sockets = new WeakMap<Identity, Sequel>();

  metBy(socket: Identity): Mismatch[] {
    return [...(this.sockets.get(socket)?.met ?? [])];
  }

  noteMismatch(socket: Identity, mismatch: Mismatch): void {
    const sequel = this.sockets.get(socket) ?? { met: [], open: undefined, times: 0 };
    this.sockets.set(socket, sequel);
    const { call, result } = mismatch;
    if (!sequel.met.includes(mismatch) && sequel.met.push(mismatch) > MOST_MET) sequel.met.shift();
    if (isReadinessCall(call) ? result === NOT_READY : call !== 'getsockopt' && call !== 'fcntl') return;
    sequel.times = sequel.open === mismatch ? sequel.times + 1 : 1;
    sequel.open = mismatch;
  }

  /**
   * A program that calls a socket which woke it lets that call tell, whichever bits were set. One that sets what it has
   * read, as is done for O_NONBLOCK, does not rely on what it found.
   */
  noteCall(socket: Identity, name: string, optionOf: () => string | undefined): void {
    const sequel = this.sockets.get(socket);
    if (!sequel?.open) return;
    const { call, option } = sequel.open;
    const setters = option === 'F_GETFL' ? ['F_SETFL', 'FIONBIO'] : [option];
    if (!isReadinessCall(call) && (name === 'getsockopt' || !setters.includes(optionOf() ?? ''))) return;
    sequel.open.answered += sequel.times;
    sequel.open = undefined;
  }
}
