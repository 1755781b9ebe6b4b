import type { Personality } from '../../../core/kernel/personality.js';
import { type CallEvent, Entry, type Event } from './events.js';
import { Replay, type ReplayHost } from './replay.js';

/** To move so many bytes costs about as much as to play an event. */
const BYTES_PER_EVENT = 8192;

/** Calls that lead up to a result, ready to be made again. */
export class Excerpt {
  /** What it costs to play, in events. */
  readonly length: number;

  /** @param events the last is the call whose result matters */
  constructor(
    private readonly events: readonly Event[],
    private readonly addresses: readonly ReplayHost['addresses'][],
  ) {
    const bytes = events.reduce((sum, { of }) => sum + (of instanceof Entry ? of.moved : 0), 0);
    this.length = events.length + Math.floor(bytes / BYTES_PER_EVENT);
  }

  /** The earlier calls that gave another result as Linux. */
  get earlierDifferences(): Entry[] {
    const last = this.events.at(-1)?.of;
    return this.events.flatMap(({ of }) => (of instanceof Entry && of.hasDiffered && of !== last ? of : []));
  }

  /**
   * @param personalities one for each host
   * @returns undefined if the call cannot be made there
   */
  resultAs(personalities: readonly Personality[]): string | undefined {
    const replay = new Replay(
      personalities.map((personality, host) => ({ personality, addresses: this.addresses[host] })),
    );
    const last = (this.events.at(-1) as CallEvent).of;
    let result: string | undefined;
    for (const event of this.events) result = replay.play(event, last);
    return result;
  }
}
