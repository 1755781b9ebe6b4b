// Many calls that wait on one queue. To try them all at each wake-up would cost quadratic time.
import type { WaitQueue, WaitTerms, Watcher } from '../base/step.js';
import type { Job, Scheduler } from '../clock/scheduler.js';
import { WRITABLE } from '../file/open-file.js';
import { Chain } from '../storage/chain.js';

export interface WaitingCall {
  /** Whether news of room to send is none to it. */
  readonly ignoresRoom: boolean;
  retry(): void;
}

/** The calls of one kind, oldest first. */
type Line = Chain<Place>;

/** Where a call stands on one of the queues that it watches. */
export class Place {
  earlier: Place | undefined = undefined;
  later: Place | undefined = undefined;
  serial = 0;
  /** A call that is like no other has its place for a kind. */
  kind: string | Place | undefined = undefined;
  turn: unknown = undefined;

  constructor(
    readonly crowd: Crowd,
    readonly call: WaitingCall,
  ) {}
}

/**
 * After a wake-up the calls try again in the order in which they came. Once one must go on waiting, those of its kind
 * behind it are passed over, so a wake-up costs one try for each call that ends and one for each kind.
 */
export class Crowd implements Watcher, Job {
  private readonly lines = new Map<unknown, Line>();
  private lastSerial = 0;
  private isQueued = false;
  private isOnlyRoom = true;

  private constructor(
    private readonly queue: WaitQueue,
    private readonly scheduler: Scheduler,
  ) {}

  static on(queue: WaitQueue, scheduler: Scheduler): Crowd {
    if (queue.crowd === undefined) queue.add((queue.crowd = new Crowd(queue, scheduler)));
    return queue.crowd as Crowd;
  }

  /** Oldest first. */
  get calls(): WaitingCall[] {
    const places = [...this.lines.values()].flatMap((line) => [...line]);
    return places.sort((a, b) => a.serial - b.serial).map(({ call }) => call);
  }

  /**
   * Puts a call in the line for what it waits for. It keeps its seniority unless it has a new turn.
   * @param index that of this queue among the call's
   */
  seat(place: Place, { kindOn, turn }: WaitTerms<unknown>, index: number): void {
    const kind = kindOn?.(index) ?? place;
    if (kind === place.kind && turn === place.turn) return;
    if (place.kind === undefined || turn !== place.turn) place.serial = ++this.lastSerial;
    this.unseat(place);
    place.kind = kind;
    place.turn = turn;
    const line = this.lines.get(kind) ?? new Chain();
    let earlier = place.serial < (line.first?.serial ?? 0) ? undefined : line.last;
    while (earlier && earlier.serial > place.serial) earlier = earlier.earlier;
    line.addAfter(earlier, place);
    this.lines.set(kind, line);
  }

  leave(place: Place): void {
    this.unseat(place);
    if (this.lines.size > 0) return;
    this.queue.remove(this);
    this.queue.crowd = undefined;
  }

  notify(events: number): void {
    this.isOnlyRoom &&= events === WRITABLE;
    if (!this.isQueued) this.scheduler.retry(this);
    this.isQueued = true;
  }

  run(): void {
    const { isOnlyRoom, lastSerial, queue } = this;
    this.isQueued = false;
    this.isOnlyRoom = true;
    if (this.lines.size === 0) return;
    // Like a single call that tries again, it goes behind the queue's other watchers.
    queue.remove(this);
    queue.add(this);

    const due = new LinesByAge(this.lines.values());
    for (let [tried, line] = [0, due.take()]; line; line = due.take()) {
      const { serial, call } = line.first as Place;
      if (serial <= tried || serial > lastSerial || (isOnlyRoom && call.ignoresRoom)) continue;
      tried = serial;
      call.retry();
      this.scheduler.deliverAll();
      if (line.first?.serial !== serial) due.add(line);
    }
  }

  private unseat(place: Place): void {
    const line = this.lines.get(place.kind);
    line?.delete(place);
    if (line?.first === undefined) this.lines.delete(place.kind);
  }
}

/** Gives lines in the order of their first calls, which may leave meanwhile. */
class LinesByAge {
  /** The oldest is last. */
  private readonly entries: { line: Line; serial: number }[];

  constructor(lines: Iterable<Line>) {
    const entries = Array.from(lines, (line) => ({ line, serial: (line.first as Place).serial }));
    this.entries = entries.sort((a, b) => b.serial - a.serial);
  }

  add(line: Line): void {
    const serial = line.first?.serial;
    if (serial === undefined) return;
    const at = this.entries.findLastIndex((entry) => entry.serial > serial) + 1;
    this.entries.splice(at, 0, { line, serial });
  }

  take(): Line | undefined {
    for (let entry = this.entries.pop(); entry; entry = this.entries.pop()) {
      if (entry.line.first?.serial === entry.serial) return entry.line;
      this.add(entry.line);
    }
    return undefined;
  }
}
