// Hosts differ in how much of a stream one call moves, and a replay that went its own way would soon have nothing in
// common with the program. So it is steered: it moves the bytes that the program moved, and only notes where it could
// have moved more. What it cannot move is kept as a debt. Each method gives the gist to hold against the program's.
import { Poll } from '../../../core/file/open-file.js';
import type { StreamSocket } from '../../../core/socket/stream-socket.js';
import type { Double } from './double.js';
import { type Entry, type Identity, SENDS } from './events.js';
import { NOT_NOW, WAITS } from './gist.js';

/** From so many bytes on, how far a stream has come by some moment varies on Linux too. */
const BULK = 2048;

export interface Transfer {
  readonly gist: string;
  readonly moved: number;
}

/** What steering needs of a replay. */
export interface Helm {
  /** Even one that is closed. */
  doubleOf(socket: Identity): Double | undefined;
  /** @param most how many bytes it may move */
  make(entry: Entry, most?: number): Transfer | undefined;
  /** Reads bytes that are there, and gives their count. */
  skip(host: number, double: Double, count: number): number;
}

export class Streams {
  constructor(private readonly helm: Helm) {}

  /** How many more bytes are on their way to the program's socket than to its double. */
  lead({ peer }: Identity, { unread }: Double): number {
    return ((peer && this.helm.doubleOf(peer)?.unsent) ?? 0) - unread;
  }

  /** For a call that has not waited. */
  steer(entry: Entry, double: Double): string | undefined {
    return SENDS.has(entry.name) ? this.send(entry, double) : this.receive(entry, double);
  }

  /** A call that waits has to begin before it is known how much it will move. */
  beforeWait(entry: Entry, double: Double): void {
    if (!SENDS.has(entry.name)) this.dropSurplus(entry, double);
  }

  /** @param hasWaited whether the replay's call has had to wait too */
  afterWait(entry: Entry, double: Double, { gist, moved }: Transfer, hasWaited: boolean): string {
    const isSend = SENDS.has(entry.name);
    const wasInStep = isSend || this.lead(entry.subject as Identity, double) === 0;
    if (isSend) double.unsent += entry.moved - moved;
    else double.unread += entry.moved - moved;
    const wouldNotWait = !hasWaited && (gist === NOT_NOW || (isSend && moved < entry.wanted));
    if (wouldNotWait || !isPace(gist)) return gist;
    if (isSend && entry.moved < entry.wanted) return moved === entry.wanted ? gist : entry.gist;
    return entry.moved > 0 || !wasInStep ? entry.gist : gist;
  }

  private send(entry: Entry, double: Double): string | undefined {
    const { wanted, moved, gist } = entry;
    const socket = double.socket as StreamSocket;
    const isHeldBack = gist === NOT_NOW && socket.phase === 'connected' && !socket.sendShut && !socket.error;
    if (isHeldBack) return socket.sendRoom > 0 && double.unsent === 0 ? `${wanted}` : gist;
    const result = this.helm.make(entry, moved || Infinity);
    if (!result) return undefined;
    double.unsent += moved - result.moved;
    if (moved === 0 || !isPace(result.gist) || socket.phase === 'connecting') return result.gist;
    const takesAll = moved < wanted && result.moved === moved && socket.sendRoom >= wanted - moved;
    return takesAll ? `${wanted}` : gist;
  }

  private receive(entry: Entry, double: Double): string | undefined {
    const { wanted, moved, gist } = entry;
    const socket = double.socket as StreamSocket;
    const lead = this.dropSurplus(entry, double);
    if (moved === 0) {
      if (gist === NOT_NOW && lead !== 0) return gist;
      if (gist === NOT_NOW && socket.poll() & Poll.POLLIN && socket.ordinaryBytes > 0) return `${socket.ordinaryBytes}`;
      const result = this.helm.make(entry);
      double.unread -= result?.moved ?? 0;
      return result?.gist;
    }
    const due = moved - Math.min(Math.max(lead, 0), moved);
    double.unread += moved;
    if (due === 0) return gist;
    const result = this.helm.make(entry, due);
    if (!result) return undefined;
    double.unread -= result.moved;
    if (result.moved < due) this.discard(entry, double, due - result.moved);
    if (result.moved < moved) return isPace(result.gist) ? gist : result.gist;
    const more = moved < BULK && result.gist === gist ? Math.min(socket.ordinaryBytes, wanted - moved) : 0;
    return more > 0 ? result.gist.replace(/^\d+/, `${moved + more}`) : result.gist;
  }

  /** Reads away what the program's socket never got, or has read already. @returns the lead that is left */
  private dropSurplus(entry: Entry, double: Double): number {
    const lead = this.lead(entry.subject as Identity, double);
    return lead < 0 ? lead + this.discard(entry, double, -lead) : lead;
  }

  private discard({ host }: Entry, double: Double, most: number): number {
    let count = 0;
    for (let next; (next = Math.min((double.socket as StreamSocket).ordinaryBytes, most - count)) > 0;) {
      const taken = this.helm.skip(host, double, next);
      if (taken === 0) break;
      count += taken;
    }
    double.unread -= count;
    return count;
  }
}

/** Whether the result of a send or receive says only how far the stream has come. */
function isPace(gist: string): boolean {
  return gist === WAITS || gist === NOT_NOW || parseInt(gist, 10) > 0;
}
